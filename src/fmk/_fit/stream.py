"""Updates from batches: each centre is the running mean of its curves (MacQueen, 1967)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.curves import (
    Curves,
    Source,
    count_weighted,
    out_of_range_error,
    weighted_positions,
    weights_or_ones,
)
from .._data.transformed import step_rows
from .._model.fit import Diagnosis, Fit
from .._model.model import Model
from .._outliers.strays import Screen
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .._runtime.warn import warn
from .._search.centres import Centres
from .._search.passes import pass_rows, run_pass
from .diagnoses.gathering import warn_of
from .plan import Plan
from .screening import find_strays

# With fewer than two curves per cluster, a first batch has no scatter to learn from and is refused.
# With fewer than five per cluster, or twenty in all, it gets a warning.
_LEAST_PER_CLUSTER, _FEW_PER_CLUSTER, _FEW = 2, 5, 20
# A batch that makes up all of the model's memory moves the cut by up to this many deviations.
_CUT_STEP = 4.0
# Fewer curves than this can be mostly outliers by chance.
_TELLING_BATCH = 10
# A batch that has this many times the training curves' variance calls for a new fit. That is
# checked on a few of its curves, along a few principal components.
_OUTGROWN, _CHECKED_CURVES, _CHECKED_COMPONENTS = 3.0, 64, 20


def check_first_batch(curves: Source, n_clusters: int) -> None:
    n = count_weighted(curves)
    fault = f"the first batch fixes the distance for good, and n_samples={n} is too small for"
    mend = "gather more curves first, or start from fit or load"
    if n < (least := _LEAST_PER_CLUSTER * n_clusters):
        raise ValueError(f"{fault} {n_clusters} clusters, which need at least {least}; {mend}")
    if n < max(_FEW_PER_CLUSTER * n_clusters, _FEW):
        warn(f"{fault} a good one; {mend}")


def check_batch(curves: Source, model: Model, plan: Plan) -> None:
    if not len(curves):
        raise ValueError("the batch has no curves; at least 1 is needed")
    has_same_rule = (bool(plan.trim), plan.sets_strays_aside) == (
        bool(model.detector),
        bool(model.screen),
    )
    if model.n_clusters not in plan.ks or not has_same_rule:
        raise ValueError(
            "n_clusters or trim has changed since the fit, and partial_fit keeps the fit's "
            "clusters and its rule for outliers; set it back, or call fit"
        )


def warn_if_trim_changed(old: float | str | None, new: float | str) -> None:
    """`old` is what the last fit or batch was given, if that is known."""
    if old is not None and old != new:
        warn(
            f"trim has changed from {old!r} to {new!r}, and partial_fit moves its cut towards that "
            "only by small steps, as batches arrive; call fit to trim by the new value at once"
        )


class StreamSettings(NamedTuple):
    decay: float
    trim: float | str
    outlier_cut: float


def updated(fit: Fit, batch: Source, settings: StreamSettings) -> Fit:
    """Return a new fit. The old one is never changed, so errors and other threads are safe."""
    warn_if_trim_changed(fit.trim, settings.trim)
    old, outliers, accepted = fit.model, None, batch
    if not count_weighted(batch):  # all of its curves were skipped, or have no weight
        labels = batch.fill(np.empty(len(batch), np.int32), old.predict, old.block_rows)
        flags = batch.fill(np.empty(len(batch), bool), old.is_outlier, old.block_rows)
        return replace(fit, labels=labels, outliers=flags if old.flags_outliers else None)
    if old.detector:
        outliers = old.outlyingness(batch) > old.detector.cut
    elif old.screen:
        screen, outliers = find_strays(old.screen, batch, old.normalizer)
        old = replace(old, screen=screen)
    if outliers is not None and outliers.any():
        accepted = batch.weighted(weights_or_ones(batch) * ~outliers)
    features = old.compared(accepted)
    if old.features.steps:
        features = old.features.stored(features)
    arrived = run_pass(features, old.space.origin, old.centres.rows, old.centres.duals)
    sizes = (1 - settings.decay) * old.sizes + arrived.weights
    rates = 1 / np.where(arrived.weights > 0, sizes, np.inf)[:, np.newaxis]
    model = replace(old.with_centres(_moved(old.centres, rates, arrived.offsets)), sizes=sizes)

    if old.detector and outliers is not None:
        # The templates follow, or a drift would soon make outliers of every curve.
        residuals = old.detector.residuals
        offsets = _template_offsets(old, accepted)
        residuals = replace(residuals, templates=residuals.templates + rates * offsets)
        cut = _next_cut(old.detector.cut, old, batch, outliers, settings)
        model = replace(model, detector=replace(old.detector, residuals=residuals, cut=cut))

    if old.screen and outliers is not None:
        gross = StreamSettings(settings.decay, settings.trim, core.gross_score)
        cut = _next_cut(old.screen.cut, old, batch, outliers, gross)
        median = old.screen.median + _median_offsets(old, old.screen, accepted) / (sizes.sum() or 1)
        model = replace(model, screen=replace(old.screen, median=median, cut=cut))
    labels = np.empty(len(batch), np.int32)
    if old.features.steps:  # which need not run again
        features.fill(labels, model.centres.assign, pass_rows(features.layout, old.n_clusters))
    elif isinstance(batch, Curves):
        labels = model.predict(batch)
    else:
        batch.fill(labels, model.predict, pass_rows(batch.layout, old.n_clusters))
    warn_of(*filter(None, [_frozen(outliers), _outgrown(old, features)]))
    trim = settings.trim if model.flags_outliers else None
    return replace(fit, model=model, labels=labels, outliers=outliers, trim=trim)


def _moved(centres: Centres, rates: Floats, offsets: Floats) -> Centres:
    with np.errstate(all="ignore"):
        moved = Centres.at(centres.rows + rates * offsets, centres.space)
        if not np.isfinite(np.vdot(moved.rows - moved.space.origin, moved.duals)):
            raise out_of_range_error("large")
    return moved


def _template_offsets(model: Model, batch: Source) -> Floats:
    """For each cluster, the weighted sum of its curves' differences from its template."""
    assert model.detector is not None
    templates = model.detector.residuals.templates

    def process_block(block: Curves) -> Floats:
        prepared, _, labels = model.located(block)
        return core.sum_by_label(prepared.rows(), block.weights, labels, templates, 1)[0]

    return batch.reduce(process_block, np.add, step_rows(batch.layout))


def _median_offsets(model: Model, screen: Screen, batch: Source) -> Floats:
    """The weighted sum of the curves' differences from the screen's median, which follows too."""

    def process_block(block: Curves) -> Floats:
        rows = model.normalized(block).rows()
        if model.filler:
            rows = np.where(np.isnan(rows), screen.median, rows)
        labels, median = np.zeros(len(rows), np.int32), screen.median[np.newaxis]
        return np.asarray(core.sum_by_label(rows, block.weights, labels, median, 1)[0][0])

    return batch.reduce(process_block, np.add, step_rows(batch.layout))


def _next_cut(
    cut: float, model: Model, batch: Source, outliers: Array, settings: StreamSettings
) -> float:
    """Move the cut towards the one that flags the wanted share (Robbins and Monro, 1951).

    Unless `trim` is a share, that is a half, and the cut never falls below `outlier_cut`. So it
    rises only while most curves are flagged, which means that the stream itself has changed.
    """
    weights = weights_or_ones(batch)
    rate = weights.sum() / (weights.sum() + (1 - settings.decay) * model.sizes.sum())
    flagged = weights @ outliers / weights.sum()
    if not isinstance(settings.trim, str):
        return float(cut + _CUT_STEP * rate * (flagged - settings.trim))
    least = min(cut, settings.outlier_cut)
    return float(max(cut + _CUT_STEP * rate * (2 * flagged - 1), least))


def _frozen(outliers: Array | None) -> Diagnosis | None:
    if outliers is None or outliers.size < _TELLING_BATCH or outliers.mean() <= 0.5:
        return None
    return Diagnosis(
        "many outliers",
        "most curves of this batch are outliers, and moved no centre. If the stream has changed "
        "for good, the model follows only as fast as decay allows; call fit on recent curves",
    )


def _outgrown(model: Model, features: Source) -> Diagnosis | None:
    """Warn if the batch varies so much that the training curves cannot have been a fair sample."""
    positions = weighted_positions(features)
    if positions.size < _CHECKED_CURVES // 2 or not model.scatter:
        return None
    few = features.take(positions[:: max(positions.size // _CHECKED_CURVES, 1)])
    # The median keeps a few outliers from raising the alarm.
    if np.median(_relative_squares(model, few)) <= _OUTGROWN:
        return None
    return Diagnosis(
        "unlike the fit",
        "the stream varies much more than the curves of the fit, or of the first batch, which "
        "fixed the distance and the clusters; call fit on a fair mix of recent curves",
    )


def _relative_squares(model: Model, curves: Curves) -> Floats:
    """Each curve's squared distance from their mean, where the training curves averaged 1.

    A class that the fit never saw may differ only in fine detail, so each leading principal
    component counts alike. The later ones are known too poorly.
    """
    rows, spectrum = curves.rows(), model.space.spectrum
    mean = rows.mean(axis=0, dtype=float)
    if spectrum is None:
        squares = model.space.metric.embed(rows, mean) ** 2
        return np.asarray(squares.sum(axis=1) / model.scatter)
    leading = slice(min((spectrum.eigenvalues.size + 1) // 2, _CHECKED_COMPONENTS))
    scores = spectrum.quadrature.weigh(rows, mean) @ spectrum.basis[leading].T
    return np.asarray((scores**2 / spectrum.variances[leading]).mean(axis=1))
