"""What is needed to apply a fit to curves: its steps, its distance, its centres and its detector."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._data.curves import Curves, Source, cached_rows
from .._data.layout import Layout
from .._data.transformed import Step, Transformed, step_rows
from .._distance.space import Space, product_rows
from .._outliers.detector import Detector
from .._outliers.residuals import MEASURES
from .._runtime.blas import serial_blas
from .._runtime.memory import require_room_for_matrix
from .._runtime.types import Array, Floats, Labels
from .._search.centres import Centres
from .._steps.shape import Shape


@dataclass(frozen=True)
class Model:
    layout: Layout
    """That of the training curves, as the user passed them."""
    centres: Centres
    """In terms of what the distance compares. A model of the distance alone has none."""
    centre_curves: Floats
    """A flattened curve for each cluster: its mean, or with shape features its medoid."""
    sizes: Floats = field(default_factory=lambda: np.empty(0))
    """The weight of the curves behind each centre, less what `decay` has forgotten."""
    variance: float = 0.0
    """Within clusters, along the span of the centres: the scale of soft memberships."""
    scatter: float = 0.0
    """The training curves' variance under L2, against which a stream is checked. 0 if unknown."""
    shape: Shape | None = None
    detector: Detector | None = None

    @property
    def space(self) -> Space:
        return self.centres.space

    @property
    def n_clusters(self) -> int:
        return len(self.centres.rows)

    @property
    def steps(self) -> list[Step]:
        """What happens to a curve before it is measured, in order."""
        return [step for step in (self.shape,) if step]

    def prepared(self, block: Curves) -> Curves:
        """The block after every step that leaves it a set of curves, as the detector sees them."""
        return block

    def features(self, curves: Source) -> Source:
        """What the distance compares. It is computed whenever a block is read."""
        for step in self.steps:
            curves = Transformed(
                curves, step, self.shape.layout if step is self.shape else self.layout
            )
        return curves

    def predict(self, curves: Curves) -> Labels:
        if not self.steps:
            return self.centres.assign(curves)
        return self._by_block(curves, self.centres.assign, np.int32)

    def memberships(self, curves: Curves) -> Floats:
        memberships = partial(self.centres.memberships, variance=self.variance)
        if not self.steps:
            return memberships(curves)
        return self._by_block(curves, memberships, float, self.n_clusters)

    @serial_blas
    def distances(self, curves: Curves) -> Floats:
        if not self.steps:
            return self.centres.distances(curves)
        return self._by_block(curves, self.centres.distances, float, self.n_clusters)

    def embed(self, curves: Curves) -> Floats:
        return self.space.embed(self.features(curves))

    def inertia(self, curves: Source) -> float:
        return self.centres.inertia(self.features(curves)) if len(curves) else 0.0

    def outlyingness(self, curves: Source) -> Floats:
        """The detector's score, or else the distance to the nearest centre."""
        return self._scored(curves, self._block_outlyingness, float)

    def is_outlier(self, curves: Curves) -> Array:
        if not self.detector:
            return np.zeros_like(self.predict(curves), bool)
        return self.outlyingness(curves) > self.detector.cut

    def outlier_reasons(self, curves: Curves) -> Array:
        """For each curve, the name of the detector's measure that is most unusual."""
        return np.asarray(MEASURES[self._scored(curves, self._block_reasons, np.intp)])

    def _by_block(
        self, curves: Curves, function: Callable[[Curves], Array], dtype: type, *shape: int
    ) -> Array:
        require_room_for_matrix(len(curves), math.prod(shape))
        out: Array = np.empty((len(curves), *shape), dtype)
        return self.features(curves).fill(out, function, cached_rows(self.space.layout, 128))

    @serial_blas
    def _scored(self, curves: Source, function: Callable[[Curves], Array], dtype: type) -> Array:
        block_rows = min(product_rows(self.space.layout), step_rows(self.layout))
        return curves.fill(np.empty(len(curves), dtype), function, block_rows)

    def _block_outlyingness(self, block: Curves) -> Floats:
        return np.asarray(self._scores(block).max(axis=1))

    def _block_reasons(self, block: Curves) -> Array:
        return np.asarray(self._scores(block).argmax(axis=1))

    def _scores(self, block: Curves) -> Floats:
        """A column for each of the detector's measures; without a detector, just the distance."""
        prepared = self.prepared(block)
        features = self.shape(prepared) if self.shape else prepared
        labels = self.centres.assign(features)
        distances = np.sqrt(self.centres.squared_distances(features, labels))[:, np.newaxis]
        if not self.detector:
            return distances
        measures = np.hstack([self.detector.residuals.sizes(prepared, labels), distances])
        return self.detector.z_scores(measures, labels)
