"""What a search is asked to do. The kernel decides how much work that takes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.curves import Curves
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels


class Partition(NamedTuple):
    """The labels of the curves at some ascending positions of a source."""

    positions: Array
    labels: Labels


_NOTHING_KNOWN = Partition(np.empty(0, np.intp), np.empty(0, np.int32))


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
    max_iter: int = 300
    tol: float = 0.0

    @property
    def is_plain(self) -> bool:
        """Whether the result must be that of plain k-means from the same start, step for step."""
        return self.algorithm == "lloyd" or self.start is not None

    def native(self, has_room_for_scores: bool = True) -> "core.SearchPlan":
        """Any start must be in terms of what the distance compares."""
        start = self.guess if self.start is None else self.start.rows()
        known = self.known or _NOTHING_KNOWN
        return core.SearchPlan(
            n_clusters=self.n_clusters,
            algorithm=self.algorithm,
            init=self.init,
            start=np.empty((0, 0)) if start is None else start,
            is_guess=self.start is None,
            n_init=self.n_init or 0,
            max_iter=self.max_iter,
            tol=self.tol,
            seed=self.seed,
            known_positions=known.positions,
            known_labels=known.labels,
            has_room_for_scores=has_room_for_scores,
        )
