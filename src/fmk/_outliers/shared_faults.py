"""Tells a small cluster from curves that share a fault, and so are each other's neighbours.

A fault strikes curves of every kind. Once a wrong gain or offset is undone, and spikes and dead
stretches are ignored, such curves are ordinary members of several other clusters. Those of a real
cluster are not.
"""

from collections.abc import Callable

import numpy as np

from .._data.curves import Curves
from .._distance.products import squared_distances
from .._runtime.types import Array, Floats, Labels
from .._steps.gaps import StraightLines
from .detector import DEFAULT_CUT, Detector
from .residuals import STILLNESS, Residuals

# Along the span of the centres, the variance of all the curves must be this many times that within
# clusters. Cutting one normal cluster in two already makes the ratio 2.8.
_DISTINCT = 4.0
# Repaired curves that lie this many times as far from a centre as the others do are no members.
_FAR = 1.5
# A spike is this many times as far from the mean curve as most of its own curve's points.
_SPIKE = 12.0


def is_shared_fault(
    group: Curves,
    others: Curves,
    labels: Labels,
    detector: Detector,
    embed: Callable[[Curves], Floats],
) -> bool:
    """`others` are the sound curves, with their `labels` and the `detector` that they gave.

    `embed` maps curves to the coordinates in which their distance is Euclidean.
    """
    residuals = detector.residuals
    mean_curve = residuals.templates[labels].mean(axis=0)
    deviations = np.abs(group.rows() - mean_curve) * residuals.sensitivities
    is_spike = deviations > _SPIKE * np.median(deviations, axis=1, keepdims=True)
    repaired, repaired_labels = _repaired(group, _is_moving(group) & ~is_spike, residuals)

    sizes = residuals.sizes(group.with_rows(repaired), repaired_labels)
    scores = detector.z_scores(np.column_stack([sizes, np.zeros(len(sizes))]), repaired_labels)
    is_ordinary = scores[:, :STILLNESS].max(axis=1) <= DEFAULT_CUT
    if 2 * is_ordinary.sum() <= len(group):
        return False

    # What a spike hides says nothing about the curve's cluster.
    members = group.with_rows(np.where(is_spike, np.nan, repaired))
    members = StraightLines.for_sample(others)(members.take(np.flatnonzero(is_ordinary)))
    # Clusters may be distinct point by point, or only under the model's distance.
    return _is_mixture(embed(members), embed(others), labels) or _is_mixture(
        residuals.standardised(members.rows()), residuals.standardised(others.rows()), labels
    )


def _is_mixture(members: Floats, points: Floats, labels: Labels) -> bool:
    """Whether the points' clusters are distinct, and the members belong to several of them."""
    labels = np.unique(labels, return_inverse=True)[1].astype(np.int32)
    centres = np.array([points[labels == label].mean(axis=0) for label in np.unique(labels)])
    offsets, squares = points - centres[labels], squared_distances(members, centres)
    if np.median(squares.min(axis=1)) > _FAR**2 * np.median((offsets**2).sum(axis=1)):
        return False
    nearest = centres[squares.argmin(axis=1)]
    axes = (centres - centres.mean(axis=0)).T
    within, total, of_members = (
        (rows @ axes).var(axis=0).sum() for rows in (offsets, points, nearest)
    )
    return bool(total > _DISTINCT * within and of_members > (total * within) ** 0.5)


def _is_moving(curves: Curves) -> Array:
    """A mask of the values that differ from both of their neighbours in time."""
    values = curves.layout.by_point_and_channel(curves.rows())
    is_moving = np.ones((len(curves), curves.layout.size), bool)
    by_point = curves.layout.by_point_and_channel(is_moving)
    by_point[:, 1:] &= values[:, 1:] != values[:, :-1]
    by_point[:, :-1] &= values[:, 1:] != values[:, :-1]
    return is_moving


def _repaired(group: Curves, is_trusted: Array, residuals: Residuals) -> tuple[Floats, Labels]:
    """Each curve with the gain and offset that bring it nearest to a template, and which one.

    The template stands in for the values that are not trusted.
    """
    rows = group.rows().astype(float)
    weights = is_trusted * (residuals.sensitivities / (residuals.sensitivities.max() or 1)) ** 2

    def mean(values: Floats) -> Floats:
        return np.asarray(((weights * values).sum(axis=1) / weights.sum(axis=1))[:, np.newaxis])

    best, labels = rows.copy(), np.zeros(len(rows), np.int32)
    least_error = np.full(len(rows), np.inf)
    # A curve with nothing to trust, or that a template does not explain, gets an error of NaN.
    with np.errstate(all="ignore"):
        centred = rows - mean(rows)
        for label, template in enumerate(residuals.templates):
            pattern = template - mean(template)
            gain = mean(centred * pattern) / mean(pattern**2)
            candidate = centred / np.where(gain > 0, gain, np.nan) + mean(template)
            # In the curve's own units, or the flattest template would always fit best.
            error = mean((gain * (candidate - template)) ** 2)[:, 0]
            is_better = error < least_error
            best[is_better] = np.where(is_trusted, candidate, template)[is_better]
            labels[is_better], least_error[is_better] = label, error[is_better]
    return best, labels
