"""Measures of a partition that need no labels."""

import numpy as np

from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels

# Two partitions whose adjusted Rand index is below this are different answers.
DIFFERENT = 0.6
# Two clusters are distinct if their overlap is below the first, and nothing parts them if it is
# above the second. In between, they touch.
DISTINCT, CONTINUOUS = 0.4, 0.7


def diversity(labels: Labels) -> float:
    """The chance that two curves lie in different clusters (Gini and Simpson's index)."""
    return float(1 - ((np.bincount(labels) / len(labels)) ** 2).sum())


def agreement(labels: Labels, others: Labels) -> float:
    """The adjusted Rand index: 1 for the same partition, and near 0 for unrelated ones."""
    return float(core.agreements(np.array([labels, others], np.int32))[0, 1])


def overlaps(points: Array, labels: Labels, k: int, weights: Floats | None = None) -> Floats:
    """For each pair of clusters, near 0 if empty space parts them, and 1 if nothing does.

    It is NaN for a cluster of fewer than two points, which has no spread to judge by.
    """
    weights = np.ones(len(labels)) if weights is None else weights
    return core.overlaps(np.ascontiguousarray(points, float), labels, k, weights)


def greatest_overlap(overlap: Floats) -> float:
    """Nothing shows that a lone point is parted from the others, so it counts as 1."""
    return float(np.triu(np.fmin(overlap, 1.0), 1).max())


def joined_groups(overlap: Floats, least: float) -> Labels:
    """A number for each cluster, which it shares with all that a chain of overlaps joins it to."""
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(np.nan_to_num(overlap) >= least, directed=False)[1])
