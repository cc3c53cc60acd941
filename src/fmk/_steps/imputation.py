"""Fills gaps from one mean and one covariance, which know no clusters.

Whatever judges clusters must see this filling. Straight lines would make gappy curves alike, and a
filling from each curve's own centre would make any cluster confirm itself. The mean and the
covariance come from the incomplete sample by EM, with a small ridge (Schneider, 2001).
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .._data.curves import Curves, cached_rows, weights_or_ones
from .._data.layout import Layout
from .._distance.metric import Metric
from .._distance.quadrature import Quadrature
from .._distance.space import Space
from .._distance.spectrum import eigenpairs
from .._runtime.native import core
from .._runtime.types import Floats
from .._search.centres import Centres
from .gaps import GapFiller, gappy_positions
from .normalize import Normalizer
from .straight_lines import interpolated

_N_ROUNDS = 8
# As a share of the mean variance. A smaller ridge follows finer detail, and magnifies more noise.
_RIDGE = 1e-3
# Up to this many values in a curve, the covariance is dense. Longer curves get a few components
# over white noise, and at most one for every four curves, so that none fits a single curve.
_LONGEST_DENSE, _MOST_COMPONENTS, _CURVES_PER_COMPONENT = 400, 40, 4
# The sample has about so many values, within these bounds on its curves.
_SAMPLE_VALUES, _FEWEST_SAMPLED, _MOST_SAMPLED = 2**19, 128, 2048
_BLOCK_ROWS = 256


def imputation_sample_size(layout: Layout) -> int:
    return min(max(_SAMPLE_VALUES // layout.size, _FEWEST_SAMPLED), _MOST_SAMPLED)


def learn_imputer(sample: Curves, normalizer: Normalizer | None) -> GapFiller:
    """`sample` is normalised by its observed values, if there is a normaliser."""
    layout, is_dense = sample.layout, sample.layout.size <= _LONGEST_DENSE
    filled, uncertainty = roughly_filled(sample, normalizer).rows(), np.zeros(1)
    quadrature, weights = _in_common_units(filled, layout), weights_or_ones(sample)

    def imputer_of(filled: Floats, uncertainty: Floats) -> GapFiller:
        mean, total = np.average(filled, axis=0, weights=weights), weights.sum()
        rows = quadrature.weigh(filled, mean) * np.sqrt(weights / total)[:, np.newaxis]
        if not is_dense:
            return _filler(layout, mean, _low_rank_metric(rows, quadrature), normalizer)
        covariance = rows.T @ rows
        covariance += uncertainty * np.outer(quadrature.main, quadrature.main / total)
        covariance.flat[:: layout.size + 1] += _RIDGE * (covariance.diagonal().mean() or 1.0)
        metric = Metric(quadrature, core.inverse_factor(covariance), np.ones(layout.size), 0.0)
        return _filler(layout, mean, metric, normalizer)

    imputer = imputer_of(filled, uncertainty)
    for _ in range(_N_ROUNDS - 1 if gappy_positions(sample).size else 0):
        if is_dense:
            uncertainty = sample.reduce(imputer.uncertainty, np.add, _BLOCK_ROWS)
        imputer = imputer_of(imputer(sample).rows(), uncertainty)
    return imputer


def roughly_filled(sample: Curves, normalizer: Normalizer | None) -> Curves:
    """Fill each gap with the median curve, plus a straight line through the differences from it."""
    layout, is_missing = sample.layout, np.isnan(sample.rows())
    gappy_positions(sample)  # which refuses a curve that cannot be filled
    plain = Metric.l2(Quadrature(np.ones(layout.size), np.empty(0), layout.point_stride))
    # The gaps have biased the curves' offsets and gains, which in turn bias the median.
    for _ in range(_N_ROUNDS if normalizer else 0):
        rescaled = _filler(layout, _median_curve(sample), plain, normalizer)(sample)
        sample = sample.with_rows(np.where(is_missing, np.nan, rescaled.rows()))
    by_lines = partial(_with_lines, _median_curve(sample))
    filled = sample.with_rows(
        sample.fill(np.empty(is_missing.shape), by_lines, cached_rows(layout))
    )
    return normalizer(filled) if normalizer else filled


def _filler(
    layout: Layout, mean: Floats, metric: Metric, normalizer: Normalizer | None
) -> GapFiller:
    space = Space(layout, mean, metric)
    return GapFiller.towards(Centres(space, *np.empty((2, 0, layout.size))), normalizer)


def _in_common_units(rows: Floats, layout: Layout) -> Quadrature:
    """Divides each channel by its deviation, so that one ridge suits them all."""
    with np.errstate(all="ignore"):
        variances = layout.by_point_and_channel(rows.var(axis=0)[np.newaxis])[0].mean(axis=0)
    scales = np.where((variances > 1e-280) & (variances < 1e280), variances, 1.0) ** -0.5
    main = layout.flatten(np.tile(scales, (layout.grid.size, 1)))
    return Quadrature(main, np.empty(0), layout.point_stride)


def _low_rank_metric(rows: Floats, quadrature: Quadrature) -> Metric:
    """The leading components of rows' rows, with the variance of the others spread evenly."""
    is_wide = len(rows) <= rows.shape[1]
    variances, vectors = eigenpairs(rows @ rows.T if is_wide else rows.T @ rows)
    rank = min(len(rows) // _CURVES_PER_COMPONENT, _MOST_COMPONENTS)
    rank = min(rank, int(np.count_nonzero(variances > 1e-9 * variances[0])))
    basis = vectors[:rank]
    if is_wide:
        basis = basis / np.sqrt(variances[:rank, np.newaxis]) @ rows
    noise = (variances[rank:].sum() + _RIDGE * (variances.sum() or 1.0)) / rows.shape[1]
    return replace(
        Metric.l2(quadrature),
        basis=np.ascontiguousarray(basis),
        scales=(variances[:rank] + noise) ** -0.5,
        rest_scale=noise**-0.5,
    )


def _median_curve(sample: Curves) -> Floats:
    """The median of the observed values. Points that no curve has are interpolated."""
    columns = np.sort(sample.rows().T.astype(float), axis=1)  # which puts NaN last
    counts, points = np.count_nonzero(~np.isnan(columns), axis=1), np.arange(len(columns))
    median = (columns[points, (counts - 1) // 2] + columns[points, counts // 2]) / 2
    by_point = sample.layout.by_point_and_channel(median[np.newaxis])
    return sample.layout.flatten(np.nan_to_num(interpolated(by_point, sample.layout.grid)[0]))


def _with_lines(median: Floats, block: Curves) -> Floats:
    rows = block.rows()
    lines = rows - median
    by_point = block.layout.by_point_and_channel(lines)
    by_point[:] = np.nan_to_num(interpolated(by_point, block.layout.grid))
    return np.where(np.isnan(rows), median + lines, rows)
