"""Measures of a partition that need no labels, and compare across distances."""

import numpy as np

from .._runtime.types import Floats, Labels

# A margin is 1 at a cluster's centre and 0 on its border.
_NEAR_BORDER = 0.25
# The crowding of a normal variable that is cut in two.
_CROWDING_OF_HALVES = 0.16


def crowding(points: Floats, labels: Labels) -> float:
    """The share of points that lie near a border between clusters.

    Margins use Hartigan's costs. Plain distances would flatter wide data, where each point pulls
    its own centre a long way towards itself.
    """
    counts = np.bincount(labels)
    own, sizes = (np.cumsum(counts > 0) - 1)[labels], counts[counts > 0]
    is_member = own[:, np.newaxis] == np.arange(sizes.size)
    centres = (is_member / sizes).T @ points
    squares = _squared_distances(points, centres)
    staying = squares[is_member] * (sizes / np.maximum(sizes - 1, 1))[own]
    leads = squares * (sizes / (sizes + 1)) - staying[:, np.newaxis]
    is_near = leads < _NEAR_BORDER * _squared_distances(centres, centres)[own]
    return float((is_near & ~is_member).any(axis=1).mean())


def evenness(labels: Labels, k: int) -> float:
    """exp(entropy) / k: 1 for k clusters of one size, and 1 / k if one holds every point."""
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    return float(np.exp(-shares @ np.log(shares)) / k)


def has_spare_cluster(points: Floats, labels: Labels) -> bool:
    """Whether two neighbouring clusters look like the halves of one."""
    names = np.unique(labels)
    centres = np.array([points[labels == name].mean(axis=0) for name in names])
    between = _squared_distances(centres, centres) + np.diag(np.full(names.size, np.inf))
    for pair in zip(names, names[between.argmin(axis=1)], strict=True):
        both = np.isin(labels, pair)
        error = (_CROWDING_OF_HALVES * (1 - _CROWDING_OF_HALVES) / both.sum()) ** 0.5
        if crowding(points[both], labels[both]) > max(_CROWDING_OF_HALVES - 2 * error, 0):
            return True
    return False


def is_mixture(group: Floats, points: Floats, labels: Labels) -> bool:
    """Whether a group, wherever it lies, is spread like all the clusters and not like one."""
    names, own = np.unique(labels, return_inverse=True)
    centres = np.array([points[labels == name].mean(axis=0) for name in names])
    axes = (centres - centres.mean(axis=0)).T
    within, total, found = (
        (x @ axes).var(axis=0).sum() for x in (points - centres[own], points, group)
    )
    # Cutting one normal cluster in two makes this ratio 2.8.
    return bool(total > 4 * within and found > (total * within) ** 0.5)


def _squared_distances(left: Floats, right: Floats) -> Floats:
    norms = np.einsum("ij,ij->i", left, left)[:, np.newaxis] + np.einsum("ij,ij->i", right, right)
    squares: Floats = norms - 2 * (left @ right.T)
    return squares
