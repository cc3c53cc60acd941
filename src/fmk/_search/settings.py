"""What a search is asked to do, and how much work that takes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._data.curves import Curves, Source, count_weighted
from .._data.layout import MOST_CURVES
from .._runtime.memory import is_affordable
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels

# The sample that is searched has at least so many curves, and so many for each cluster.
_SAMPLE_SIZE, _SAMPLED_PER_CLUSTER = 4096, 64
# What n_init="auto" may spend, in multiplications: a tenth of a second, or about one.
_GRAM_BUDGET, _TABLE_BUDGET = 300_000_000, 2_500_000_000
# Few whitened curves have many local minima, and many curves have few.
_STARTS_ON_GRAM, _STARTS_ON_FEW, _STARTS_ON_MANY = 1000, 100, 10
_SAMPLE_BUDGET, _FEWEST_ON_SAMPLE, _MOST_ON_SAMPLE = 50_000_000, 3, 20
# Under "auto", a small search ends once so many runs of starts have reached its best partition.
_N_AGREEING = 4
# With the partition that chose p among them, fewer need agree, and a larger search has so many.
_N_AGREEING_WITH_KNOWN, _STARTS_WITH_KNOWN = 3, 4
# A gigabyte of scores.
_MOST_PLAIN_SCORES = 2**27
# In multiplications, what it costs to compare a curve with a centre, beyond their product.
_TABLE_OVERHEAD = 16


class Partition(NamedTuple):
    """The labels of the curves at some ascending positions of a source."""

    positions: Array
    labels: Labels

    def labels_at(self, positions: Array) -> Labels:
        """The labels at other ascending positions, with -1 where there is none."""
        places = np.searchsorted(self.positions, positions).clip(max=len(self.positions) - 1)
        return np.where(self.positions[places] == positions, self.labels[places], np.int32(-1))


@dataclass(frozen=True)
class SearchSettings:
    n_clusters: int
    seed: int
    algorithm: str = "hartigan"
    init: str = "k-means++"
    start: Curves | None = None
    """The centres that the user supplied."""
    guess: Floats | None = None
    """The centres of an earlier fit, as flattened features. The search goes on from those alone."""
    known: Partition | None = None
    """The partition behind the choice of p, which is one of the starts under "auto"."""
    n_init: int | None = None
    """None stands for "auto"."""
    most_starts: int | None = None
    """What "auto" means on a sample."""
    max_iter: int = 300
    tol: float = 0.0
    polishes: bool = True
    """Whether Hartigan's sweeps follow Lloyd's passes, on more than a few thousand curves."""

    @property
    def is_plain(self) -> bool:
        """Whether the result must be that of plain k-means from the same start, step for step."""
        return self.algorithm == "lloyd" or self.start is not None

    @property
    def has_start(self) -> bool:
        return self.first_centres is not None

    @property
    def first_centres(self) -> Array | None:
        """The only start, if there is one."""
        return self.start.rows() if self.start is not None else self.guess

    @property
    def has_known_start(self) -> bool:
        """Whether the choice of p has taken many starts already, and leaves only a few to make."""
        return self.known is not None and self.n_init is None and not self.is_plain

    def known_labels(self, positions: Array) -> Labels | None:
        """That start, for the curves at these positions."""
        return self.known.labels_at(positions) if self.known and self.has_known_start else None

    @property
    def n_agreeing(self) -> int:
        """The starts end once so many have reached the best partition. With 0, all of them run."""
        if self.n_init is not None:
            return 0
        return _N_AGREEING_WITH_KNOWN if self.has_known_start else _N_AGREEING

    @property
    def sample_size(self) -> int:
        return max(_SAMPLE_SIZE, _SAMPLED_PER_CLUSTER * self.n_clusters)

    def searches_all(self, curves: Source) -> bool:
        """Whether the curves are their own sample.

        That is so if they are few, or fewer than the values in a curve. Plain k-means is also
        faster on the scores of all the curves. From one start, both ways give the same clusters, so
        free memory may decide. Drawn starts differ between the two, so there only the size does.
        """
        n, size = count_weighted(curves), curves.layout.size
        if n <= max(2 * self.sample_size, size):
            return True
        if not self.is_plain or n > MOST_CURVES:
            return False
        return is_affordable(n * size) if self.has_start else n * size <= _MOST_PLAIN_SCORES

    def for_sample(self, n: int, width: int) -> "SearchSettings":
        """The settings for a sample of n curves.

        Settling mends its borders, so it gets less time.
        """
        affordable = _SAMPLE_BUDGET // (n * self.n_clusters * (width + _TABLE_OVERHEAD))
        least = min(self.n_starts(n, width), _FEWEST_ON_SAMPLE)
        n_starts = min(max(affordable, least), _MOST_ON_SAMPLE)
        return replace(self, most_starts=n_starts, polishes=False)

    def n_starts(self, n: int, width: int) -> int:
        """For "auto", as many starts as a fixed amount of arithmetic buys."""
        k = self.n_clusters
        if self.has_start or k == 1:
            return 1
        if self.has_known_start and n > core.small_sample:
            return _STARTS_WITH_KNOWN
        if n_init := self.n_init or self.most_starts:
            return n_init
        if self.algorithm == "hartigan" and n <= core.small_sample:
            affordable = _GRAM_BUDGET // core.gram_start_cost(n, k)
            return min(max(affordable, _STARTS_ON_MANY), _STARTS_ON_GRAM)
        # Splitting and merging clusters does the work of at least half the starts.
        budget = _TABLE_BUDGET // (2 if self.algorithm == "hartigan" else 1)
        affordable = budget // (n * k * (min(n, width) + _TABLE_OVERHEAD))
        most = _STARTS_ON_FEW if n <= core.small_sample else _STARTS_ON_MANY
        return min(max(affordable, 1), most)
