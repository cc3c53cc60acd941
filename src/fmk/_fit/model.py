"""What a fit leaves: the one thing that storage, scores and plots are given."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from .._distance.space import LEAST_PRODUCT_ROWS, Space
from .._features.shape import Shape
from .._features.values import Values
from .._input.curves import Curves, Source
from .._input.layout import Layout
from .._runtime.blas import serial_blas
from .._runtime.types import Array, Floats, Labels
from .centres import Centres
from .detector import Detector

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
    sizes: Floats = field(default_factory=lambda: np.empty(0))
    """The weight of the curves behind each centre, less what `decay` has forgotten."""
    variance: float = 0.0
    """Within clusters, along the span of the centres: the scale of soft memberships."""


@dataclass(frozen=True)
class Model:
    features: Features
    clusters: Clusters
    centre_curves: Floats
    """A flattened curve for each cluster: its mean, or with shape features its medoid."""
    evidence: dict[str, Array] | None = None
    """What the choice of p saw."""
    detector: Detector | None = None
    outliers: Array | None = None
    """The training curves that were left out. Without `trim`, it and the detector are None."""

    @property
    def layout(self) -> Layout:
        return self.features.layout

    @property
    def space(self) -> Space:
        return self.clusters.centres.space

    def predict(self, curves: Curves) -> Labels:
        return self.clusters.centres.assign(self.features.of(curves))

    def memberships(self, curves: Curves) -> Floats:
        return self.clusters.centres.memberships(self.features.of(curves), self.clusters.variance)

    def distances(self, curves: Curves) -> Floats:
        return self.clusters.centres.distances(self.features.of(curves))

    def embed(self, curves: Curves) -> Floats:
        return self.space.embed(self.features.of(curves))

    def outlyingness(self, curves: Curves) -> Floats:
        """The detector's score, or else the distance to the nearest centre."""
        scores, centres = np.empty(len(curves)), self.clusters.centres

        def fill(span: slice, block: Curves) -> None:
            described = self.features.of(block).loaded()
            labels = centres.assign(described)
            scores[span] = np.sqrt(centres.squared_distances(described, labels))
            if self.detector:
                measures = np.c_[self.detector.residuals.sizes(block, labels), scores[span]]
                scores[span] = self.detector.outlyingness(measures, labels)

        with serial_blas:
            curves.for_each_block(fill, LEAST_PRODUCT_ROWS)
        return scores

    def is_outlier(self, curves: Curves) -> Array:
        if not self.detector:
            return np.zeros_like(self.predict(curves), bool)
        return self.outlyingness(curves) > self.detector.cut

    def inertia(self, curves: Source) -> float:
        return self.clusters.centres.inertia(self.features.of(curves)) if len(curves) else 0.0
