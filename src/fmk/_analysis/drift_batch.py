"""The one pass over a batch that `drift` makes: it counts every label, and keeps a few curves."""

import operator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._data.curves import Curves, Source, spread_positions, weights_or_ones
from .._data.sample import Sample
from .._data.validity import skipping_invalid
from .._model.amounts import amounts_of
from .._model.model import Model
from .._runtime.types import Array, Floats, Labels
from .._search.passes import pass_rows

# Only large changes count as drift, and a sample of this size shows those. It has about so many
# values, within these bounds on its curves.
_SAMPLE_VALUES, _FEWEST_SAMPLED, _MOST_SAMPLED = 2**20, 256, 1536
# Blocks are this many times those of a fit's pass, since each has more Python to repay.
_BLOCKS_AT_ONCE = 8


class Batch(NamedTuple):
    counts: Array
    """Each cluster's share, times the number of curves that the weights are worth."""
    n_curves: int
    n_skipped: int
    features: Floats
    """This and the rest are of the sample."""
    labels: Labels
    squares: Floats
    weights: Floats
    """Those under which the sample stands for the batch, with a mean of 1."""
    is_outlier: Array
    missing_shares: Floats
    amounts: Floats
    """The levels and the scales that the model's normalising removes, if it has any."""
    n_strays: int
    """Among all the curves, since a few of them are drift already."""


class _Sampled(NamedTuple):
    """One block's sampled curves. The first three are as `Model.located` gives them."""

    prepared: Array
    features: Array
    labels: Labels
    is_stray: Array
    missing_shares: Floats
    amounts: Floats
    positions: Array


class _Blocks(NamedTuple):
    counts: Array
    """The number of curves, their weight and their squared weights. The label -1 comes first."""
    n_strays: int
    samples: list[_Sampled]


def read_batch(model: Model, curves: Source, skips_invalid: bool) -> Batch:
    size = max(model.layout.size, model.space.layout.size)
    count = min(max(_SAMPLE_VALUES // size, _FEWEST_SAMPLED), _MOST_SAMPLED)
    sampled, weights = spread_positions(len(curves), count), np.ones(min(count, len(curves)))
    if curves.weights.size:  # drawn as a fit's sample is, which the baseline describes
        sample = Sample.draw(curves, 0, count)
        sampled, weights = sample.positions(count), sample.weights_of(count)
    read_block = partial(_read_block, model, sampled, skips_invalid)
    block_rows = _BLOCKS_AT_ONCE * pass_rows(curves.layout, 1)
    (numbers, sums, squared), n_strays, samples = curves.reduce(read_block, _joined, block_rows)
    if not samples:
        raise ValueError(
            f"X has {len(curves):,} curves, and too few of them can be measured to look for drift; "
            "check the source of the curves"
        )
    prepared, features, labels, is_outlier, missing, amounts, positions = map(
        np.concatenate, zip(*samples, strict=True)
    )
    squares = model.centres.squared_distances(Curves(features, model.space.layout), labels)
    if model.detector:
        scores = model.z_scores(Curves(prepared, model.layout, curves.n_threads), labels, squares)
        is_outlier = scores.max(axis=1) > model.detector.cut
    weights = weights[np.searchsorted(sampled, positions)]
    return Batch(
        sums[1:] * (sums[1:].sum() / squared[1:].sum()),  # Kish's effective number of curves
        int(numbers[1:].sum()),
        int(numbers[0]),
        features,
        labels,
        squares,
        weights / weights.mean(),
        is_outlier,
        missing,
        amounts,
        n_strays,
    )


def _read_block(model: Model, sampled: Array, skips_invalid: bool, block: Curves) -> _Blocks:
    if skips_invalid:
        labels = skipping_invalid(model.predict, model.filler is not None, np.int32, (), block)
    else:
        labels = model.predict(block)
    weights, first = weights_or_ones(block), block.numbers[0]
    counts = np.array(
        [
            np.bincount(labels + 1, own, model.n_clusters + 1)
            for own in (weights > 0, weights, weights**2)
        ]
    )
    is_stray = model.screened(block) & (labels >= 0) & (weights > 0)
    n_strays = int(np.count_nonzero(is_stray))
    own = sampled[slice(*np.searchsorted(sampled, [first, first + len(block)]))] - first
    if not (own := own[labels[own] >= 0]).size:
        return _Blocks(counts, n_strays, [])
    curves = block.take(own)
    prepared, features, own_labels = model.located(curves)
    sample = _Sampled(
        prepared.rows() if model.detector else np.empty(0),
        features.rows(),
        own_labels,
        is_stray[own],
        np.isnan(curves.rows()).mean(axis=1) if model.filler else np.zeros(own.size),
        amounts_of(curves) if model.normalizer else np.empty(0),
        own + first,
    )
    return _Blocks(counts, n_strays, [sample])


def _joined(first: _Blocks, second: _Blocks) -> _Blocks:
    return _Blocks(*map(operator.add, first, second))
