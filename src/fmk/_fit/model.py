"""What a fit leaves: the one thing that storage, scores and plots are given."""

from dataclasses import dataclass, field

import numpy as np

from .._distance.space import Space
from .._input.layout import Layout
from .._runtime.types import Array, Labels
from .centres import Centres


@dataclass(frozen=True)
class Model:
    """A model of the distance alone has no centres and no labels."""

    centres: Centres
    labels: Labels = field(default_factory=lambda: np.empty(0, np.int32))
    inertia: float = 0.0
    n_iter: int = 0
    evidence: dict[str, Array] | None = None
    """What the choice of p saw."""

    @property
    def space(self) -> Space:
        return self.centres.space

    @property
    def layout(self) -> Layout:
        return self.space.layout
