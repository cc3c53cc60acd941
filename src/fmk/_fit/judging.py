"""Gives a trimmed fit its detector, and scores the training curves as if each were new."""

from dataclasses import replace

import numpy as np

from .._data.curves import Source, weights_or_ones
from .._distance.moments import degrees_of_freedom
from .._model.fit import Fit
from .._outliers.detector import Detector
from .._outliers.residuals import STILLNESS, Residuals
from .._read.read import in_memory
from .._runtime.blas import serial_blas
from .._runtime.types import Array, Floats
from .._search.centres import cluster_means
from .._steps.representation import Representation
from .plan import Plan


@serial_blas
def with_detector(
    fit: Fit,
    whole: Representation,
    sample: Representation,
    positions: Array,
    is_sound: Array,
    plan: Plan,
) -> tuple[Fit, Floats]:
    """Return the fit with a detector that was learnt from the sample, and the sample's scores.

    `whole` is what the fit was given, with its outliers. The sample's curves lie at `positions` in
    it. `is_sound` marks those that the first round kept. They always count towards what is usual,
    or each round would narrow that, and leave out more than the last.
    """
    assert fit.outliers is not None
    curves, k = in_memory(sample.curves.source), fit.model.n_clusters
    fitted = whole.curves.source.weighted(weights_or_ones(whole.curves.source) * ~fit.outliers)
    labels, weights = fit.labels[positions], fitted.weights[positions]
    is_kept = weights > 0
    templates = cluster_means(curves.take(np.flatnonzero(is_kept)), labels[is_kept], k)
    usual, active_channels = np.flatnonzero(is_kept | is_sound), plan.active_channels(curves.layout)
    residuals = Residuals.estimate(curves.take(usual), labels[usual], templates, active_channels)
    if sample.shape:  # an event is no more unusual for coming at a time when few others do
        residuals = residuals.with_one_scale_per_channel(curves.layout)
    sizes = residuals.sizes(curves, labels)
    unseen_distances = _unseen_distances(fit, sample.features.source, fitted, positions)

    # A curve pulls its own centre, which a new curve cannot. Its measures must allow for that.
    cluster_weights = fit.model.sizes[labels]
    others = cluster_weights - np.minimum(weights, 1)
    pulls = np.divide(cluster_weights, others, out=np.ones(len(labels)), where=others > 0)
    measures = np.column_stack([sizes, unseen_distances]) * pulls[:, np.newaxis]
    measures[:, STILLNESS] = sizes[:, STILLNESS]
    detector = Detector.estimate(residuals, measures[usual], labels[usual])

    fit = replace(fit, model=replace(fit.model, detector=detector))
    return fit, detector.z_scores(measures, labels).max(axis=1)


def cut_between(kept: Floats, left_out: Floats, plan: Plan, keeps_count: bool) -> float:
    """A cut at which `is_outlier` finds the training outliers again, if there is such a cut.

    `kept` and `left_out` are the scores of the two kinds of training curve. If they mingle, a share
    as `trim` keeps the number that is flagged, and so does `keeps_count`.
    """
    lowest = kept.max() + 1e-9
    highest = left_out.min(initial=np.inf) - 1e-9
    if lowest <= highest:
        is_share = plan.trim != "auto" and left_out.size
        return float(highest if is_share else np.clip(plan.outlier_cut, lowest, highest))
    if plan.trim == "auto" and not keeps_count:
        return plan.outlier_cut
    return float(np.sort(np.r_[kept, left_out])[len(kept) - 1] + 1e-9)


def _unseen_distances(fit: Fit, sample: Source, fitted: Source, positions: Array) -> Floats:
    """Each curve's distance to its centre, had the covariance not seen the curve.

    Whitening shrinks the very curves that it learnt from, most of all where they are few. Sherman
    and Morrison's formula undoes that.
    """
    space, labels, weights = fit.model.space, fit.labels[positions], weights_or_ones(fitted)
    centres, points = fit.model.centres.points(), space.embed(sample)
    offsets = points - centres[labels]
    unseen, is_kept = np.einsum("ij,ij->i", offsets, offsets), weights[positions] > 0
    if space.p:
        shares = np.minimum(weights[positions][is_kept], 1) / degrees_of_freedom(fitted)
        leverages = shares * np.einsum("ij,ij->i", points, points)[is_kept]
        along = np.einsum("ij,ij->i", offsets, points)[is_kept]
        unseen[is_kept] += shares * along**2 / np.maximum(1 - leverages, 1e-9)
    # A curve that is its own cluster would have gone to the next one.
    counts = np.bincount(fit.labels, weights > 0, len(centres))
    for alone in np.flatnonzero((counts[labels] == 1) & is_kept & (len(centres) > 1)):
        unseen[alone] = np.sort(((centres - points[alone]) ** 2).sum(axis=1))[1]
    return np.asarray(np.sqrt(unseen))
