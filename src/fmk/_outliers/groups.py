"""Small groups of curves that lie far away. Each may be a cluster, or curves that share a fault."""

import numpy as np

from .._distance.metric import squared_distances
from .._runtime.types import Array, Floats, Labels
from .detector import SMALLEST_GROUP

# "A few" curves are at most this share of all, and at most half of an average cluster.
FEW = 0.1
# Clusters are distinct if all their curves vary this many times as much as those within a cluster,
# along the best direction. Cutting one normal cluster in two already makes the ratio 2.8.
_DISTINCT = 4.0
# A group mixes clusters if it has this share of all their variance, beyond twice that of one.
_MIXED = 0.1
# The members of a tight group lie at most this many times as far apart as those of a cluster do.
_TIGHT = 1.5


def small_clusters(labels: Labels, k: int) -> Array:
    """A mask of the clusters that hold a few curves."""
    sizes = np.bincount(labels, minlength=k)
    return (sizes > 0) & (sizes <= len(labels) * min(FEW, 0.5 / k))


def is_mixture_of_clusters(
    group: Floats, group_labels: Labels, others: Floats, labels: Labels
) -> bool:
    """Whether the group varies along the direction that best tells the others' clusters apart.

    A fault strikes curves of every kind, so those that share one do. A real cluster does not.
    """
    from scipy.linalg import eigh

    offsets, group = _within_clusters(others, labels), _within_clusters(group, group_labels)
    centres = (others - offsets)[np.unique(labels, return_index=True)[1]]
    axes = (centres - centres.mean(axis=0)).T
    scatter, within_scatter = (np.atleast_2d(np.cov((rows @ axes).T)) for rows in (others, offsets))
    if not scatter.trace() > 0:
        return False
    ridge = 1e-9 * scatter.trace() * np.eye(len(scatter))
    direction = axes @ eigh(scatter, within_scatter + ridge)[1][:, -1]
    within, total, of_group = ((rows @ direction).var() for rows in (offsets, others, group))
    return bool(total > _DISTINCT * within and of_group > 2 * within + _MIXED * total)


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
