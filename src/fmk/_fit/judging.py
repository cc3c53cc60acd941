"""Learns a trimmed fit's detector, and scores the training curves as if each were new."""

import numpy as np

from .._data.curves import weights_or_ones
from .._distance.moments import degrees_of_freedom
from .._outliers.detector import Detector
from .._outliers.residuals import STILLNESS, Residuals
from .._read.read import in_memory
from .._runtime.types import Array, Floats
from .._search.centres import Clusters, cluster_means
from .choosing import Decision, Screening
from .plan import Plan
from .unseen import seen_curves


def learn_detector(
    clusters: Clusters, decision: Decision, screening: Screening, positions: Array
) -> tuple[Detector, Floats]:
    """Return a detector that was learnt from the screened sample, and that sample's scores.

    The sample's curves lie at `positions` among those that were clustered. The sound ones always
    count towards what is usual, or each round would narrow that, and leave out more than the last.
    """
    sample, fitted, centres = screening.sample, decision.kept.curves.source, clusters.centres
    curves, cluster_sizes = in_memory(sample.curves.source), clusters.sizes(fitted.weights)
    labels, copies = clusters.labels[positions], np.minimum(weights_or_ones(fitted)[positions], 1)
    kept, usual = np.flatnonzero(copies), np.flatnonzero((copies > 0) | screening.is_sound)
    templates = cluster_means(curves.take(kept), labels[kept], len(cluster_sizes))
    active_channels = decision.plan.active_channels(curves.layout)
    residuals = Residuals.estimate(curves.take(usual), labels[usual], templates, active_channels)
    if not sample.features.follows_time:
        # An event is no more unusual for coming at a time when few others do.
        residuals = residuals.with_one_scale_per_channel(curves.layout)

    # A curve pulls its own centre, which a new curve cannot. Its measures must allow for that.
    sizes, others = residuals.sizes(curves, labels), cluster_sizes[labels] - copies
    pulls = np.divide(cluster_sizes[labels], others, out=np.ones(len(labels)), where=others > 0)
    sizes[:, :STILLNESS] *= pulls[:, np.newaxis]
    freedom = degrees_of_freedom(fitted)
    seen = seen_curves(centres, cluster_sizes, sample.compared.source, labels, copies, freedom)
    squares = seen.unseen_squares()
    own = squares[np.arange(len(labels)), labels]
    distances = np.sqrt(np.where(np.isfinite(own), own, squares.min(axis=1)).clip(0))
    measures = np.column_stack([sizes, distances])
    detector = Detector.estimate(residuals, measures[usual], labels[usual])
    return detector, detector.z_scores(measures, labels).max(axis=1)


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
