"""Small groups of curves that lie far away. Each may be a cluster, or curves that share a fault."""

import numpy as np

from .._distance.products import squared_distances
from .._runtime.types import Array, Floats, Labels
from .detector import SMALLEST_GROUP

# "A few" curves are at most this share of all, and at most half of an average cluster.
FEW = 0.1
# Clusters are distinct if all their curves vary this many times as much as those within a cluster,
# along the span of the centres. Cutting one normal cluster in two already makes the ratio 2.8.
_DISTINCT = 4.0
# The members of a tight group lie at most this many times as far apart as those of a cluster do.
_TIGHT = 1.5


def small_clusters(labels: Labels, k: int) -> Array:
    """A mask of the clusters that hold a few curves."""
    sizes = np.bincount(labels, minlength=k)
    return (sizes > 0) & (sizes <= len(labels) * min(FEW, 0.5 / k))


def is_mixture_of_clusters(
    group: Floats, group_labels: Labels, others: Floats, labels: Labels
) -> bool:
    """Whether the group varies in the ways that tell the other points' clusters apart.

    A fault strikes curves of every kind, so those that share one do. A real cluster does not.
    """
    offsets = _within_clusters(others, labels)
    centres = (others - offsets)[np.unique(labels, return_index=True)[1]]
    axes = (centres - centres.mean(axis=0)).T
    within, total, of_group = (
        (rows @ axes).var(axis=0).sum()
        for rows in (offsets, others, _within_clusters(group, group_labels))
    )
    return bool(total > _DISTINCT * within and of_group > within + total / _DISTINCT)


def _within_clusters(points: Floats, labels: Labels) -> Floats:
    offsets = points.copy()
    for label in np.unique(labels):
        offsets[labels == label] -= points[labels == label].mean(axis=0)
    return offsets


def in_tight_group(outliers: Floats, others: Floats, labels: Labels) -> Array:
    """A mask of the outliers that lie as close together as a cluster, and far from the others."""
    if len(outliers) < SMALLEST_GROUP:
        return np.zeros(len(outliers), bool)
    usual = 2 * np.median((_within_clusters(others, labels) ** 2).sum(axis=1))
    between = squared_distances(*[outliers - np.median(outliers, axis=0)] * 2)
    reach = np.sort(between, axis=1)[:, SMALLEST_GROUP - 1]
    remoteness = squared_distances(outliers, others).min(axis=1)
    return np.asarray(
        (reach <= _TIGHT**2 * usual) & (remoteness > _TIGHT**2 * np.maximum(reach, usual))
    )
