"""One clustering of a sample, or of a null, and the measures of it that need no labels."""

from typing import NamedTuple

import numpy as np

from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels
from .._search.settings import gram_start_cost
from .ladder import Ladder

# The arithmetic for a quick clustering and for a thorough one, at the highest dimension. Lower ones
# have fewer local minima, and get less in proportion.
_QUICK_BUDGET, _THOROUGH_BUDGET = 1_200_000, 60_000_000
# The most starts that are of use; a thorough search takes this many for each border to be found.
_MOST_QUICK_STARTS, _MOST_THOROUGH_STARTS = 60, 240
# A search ends early once so many independent starts have reached its best partition.
_N_AGREEING = 3


class Trial(NamedTuple):
    labels: Labels
    separation: float
    """The sum of squares between clusters, as a share of the most that k centres could hold."""


def run_trial(ladder: Ladder, rung: int, gram: Array, k: int, seed: int, thorough: bool) -> Trial:
    effort = ladder.dimensions[rung] / ladder.dimensions[-1]
    budget, most, least = _QUICK_BUDGET, _MOST_QUICK_STARTS, 2
    if thorough:
        budget, most, least = _THOROUGH_BUDGET, _MOST_THOROUGH_STARTS * min(k - 1, 4), 8
    n_starts = max(int(effort * min(budget / gram_start_cost(ladder.n, k), most)), least)
    labels, inertia = core.trial(gram, k, n_starts, _N_AGREEING, seed)
    shares = ladder.shares[rung]
    # k centres span k - 1 dimensions, which caps the sum of squares that can lie between them.
    return Trial(labels, float((shares.sum() - inertia) / shares[: k - 1].sum()))


def between_clusters(ladder: Ladder, labels: Labels, k: int) -> Floats:
    """Each component's sum of squares between the clusters."""
    is_member = (labels[:, np.newaxis] == np.arange(k)).astype(np.float32)
    return np.asarray((ladder.scores @ is_member) ** 2 @ (1 / is_member.sum(axis=0).clip(1)), float)


def evenness(labels: Labels, k: int) -> float:
    """exp(entropy) / k: 1 for k clusters of one size, and 1 / k if one holds every point."""
    shares = _shares(labels)
    return float(np.exp(-shares @ np.log(shares)) / k)


def diversity(labels: Labels) -> float:
    """The chance that two curves lie in different clusters (Gini and Simpson's index)."""
    return float(1 - (_shares(labels) ** 2).sum())


def _shares(labels: Labels) -> Floats:
    sizes = np.bincount(labels)
    return np.asarray(sizes[sizes > 0] / len(labels))


def agreement(labels: Labels, others: Labels) -> float:
    """The adjusted Rand index: 1 for the same partition, and near 0 for unrelated ones."""
    joint = np.unique(labels.astype(np.int64) * (others.max() + 1) + others, return_counts=True)[1]
    both, first, second, total = (
        float(np.sum(counts * (counts - 1.0)))
        for counts in (joint, np.bincount(labels), np.bincount(others), np.array([len(labels)]))
    )
    expected = first * second / total
    room = (first + second) / 2 - expected
    return (both - expected) / room if room else 1.0
