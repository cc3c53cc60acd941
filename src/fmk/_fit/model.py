"""What a fit leaves: the one thing that storage, scores and plots are given."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from .._distance.space import Space
from .._features.shape import Shape
from .._features.values import Values
from .._input.curves import Curves, Source
from .._input.layout import Layout
from .._runtime.types import Array, Floats, Labels
from .centres import Centres

Features: TypeAlias = Values | Shape


@dataclass(frozen=True)
class Clusters:
    """What a search finds. A model of the distance alone has no centres and no labels."""

    centres: Centres
    labels: Labels = field(default_factory=lambda: np.empty(0, np.int32))
    inertia: float = 0.0
    n_iter: int = 0
    medoids: Array | None = None
    """Positions among the training curves. A file of version 1 has none."""


@dataclass(frozen=True)
class Model:
    features: Features
    clusters: Clusters
    centre_curves: Floats
    """A flattened curve for each cluster: its mean, or with shape features its medoid."""
    evidence: dict[str, Array] | None = None
    """What the choice of p saw."""

    @property
    def layout(self) -> Layout:
        return self.features.layout

    @property
    def space(self) -> Space:
        return self.clusters.centres.space

    def predict(self, curves: Curves) -> Labels:
        return self.clusters.centres.assign(self.features.of(curves))

    def distances(self, curves: Curves) -> Floats:
        return self.clusters.centres.distances(self.features.of(curves))

    def embed(self, curves: Curves) -> Floats:
        return self.space.embed(self.features.of(curves))

    def inertia(self, curves: Source) -> float:
        return self.clusters.centres.inertia(self.features.of(curves)) if len(curves) else 0.0
