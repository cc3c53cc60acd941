"""Measures of a partition that need no labels, and compare across distances."""

import numpy as np

from .._distance.products import squared_distances
from .._runtime.types import Floats, Labels

# A margin is 1 at a cluster's centre and 0 on its border.
_NEAR_BORDER = 0.25


def crowding(points: Floats, labels: Labels) -> float:
    """The share of points that lie near a border between clusters.

    Margins use Hartigan's costs. Plain distances would flatter wide data, where each point pulls
    its own centre a long way towards itself.
    """
    counts = np.bincount(labels)
    own, sizes = (np.cumsum(counts > 0) - 1)[labels], counts[counts > 0]
    is_member = own[:, np.newaxis] == np.arange(sizes.size)
    centres = (is_member / sizes).T @ points
    squares = squared_distances(points, centres)
    staying = squares[is_member] * (sizes / np.maximum(sizes - 1, 1))[own]
    leads = squares * (sizes / (sizes + 1)) - staying[:, np.newaxis]
    is_near = leads < _NEAR_BORDER * squared_distances(centres, centres)[own]
    return float((is_near & ~is_member).any(axis=1).mean())


def evenness(labels: Labels, k: int) -> float:
    """exp(entropy) / k: 1 for k clusters of one size, and 1 / k if one holds every point."""
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    return float(np.exp(-shares @ np.log(shares)) / k)
