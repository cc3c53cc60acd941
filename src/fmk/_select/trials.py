"""One clustering of a sample, or of a null, under one candidate for p."""

from typing import NamedTuple

from .._runtime.native import core
from .._runtime.types import Array, Labels
from .._search.settings import gram_start_cost
from .ladder import Ladder

# The arithmetic that a trial may spend at the highest dimension. Lower ones have fewer local
# minima, and get less in proportion. Only a second look for faint clusters gets the larger one.
_BUDGET, _THOROUGH_BUDGET = 20_000_000, 120_000_000
# The bounds on its starts. The upper one holds for each border that is to be found, up to four.
_FEWEST_STARTS, _MOST_STARTS = 8, 240
# A trial ends early once so many independent starts have reached its best partition.
_N_AGREEING = 3


class Trial(NamedTuple):
    labels: Labels
    separation: float
    """The sum of squares between clusters, as a share of the most that k centres could hold."""
    crowding: float
    """The share of the curves that lie near a border."""


def run_trial(ladder: Ladder, rung: int, gram: Array, k: int, seed: int) -> Trial:
    effort = ladder.dimensions[rung] / ladder.dimensions[-1]
    budget = _THOROUGH_BUDGET if ladder.is_thorough else _BUDGET
    affordable = min(budget / gram_start_cost(ladder.n, k), _MOST_STARTS * min(k - 1, 4))
    n_starts = max(int(effort * affordable), _FEWEST_STARTS)
    labels, inertia = core.trial(gram, k, n_starts, _N_AGREEING, seed)
    shares = ladder.shares[rung]
    # k centres span k - 1 dimensions, which caps the sum of squares that can lie between them.
    separation = float((shares.sum() - inertia) / shares[: k - 1].sum())
    return Trial(labels, separation, core.crowding(gram, labels, k))
