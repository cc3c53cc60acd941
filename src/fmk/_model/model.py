"""All that is needed to apply a fit to curves: its steps, distance, centres and detector."""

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
from .._steps.gaps import GapFiller
from .._steps.normalize import Normalizer
from .._steps.shape import Shape


@dataclass(frozen=True)
class Model:
    layout: Layout
    """The layout of the training curves, as the user passed them."""
    centres: Centres
    """In terms of what the distance compares. A model of the distance alone has none."""
    centre_curves: Floats
    """A flattened curve for each cluster: its mean, or with shape features its medoid."""
    sizes: Floats = field(default_factory=lambda: np.empty(0))
    """The weight of the curves behind each centre, less what `decay` has forgotten."""
    variance: float = 0.0
    """The variance within clusters along the span of the centres, which scales soft memberships."""
    scatter: float = 0.0
    """The training curves' variance under L2, against which a stream is checked. 0 if unknown."""
    normalizer: Normalizer | None = None
    fills_gaps: bool = False
    shape: Shape | None = None
    detector: Detector | None = None

    @property
    def space(self) -> Space:
        return self.centres.space

    @property
    def n_clusters(self) -> int:
        return len(self.centres.rows)

    @property
    def filler(self) -> GapFiller | None:
        return GapFiller(self.centres) if self.fills_gaps else None

    @property
    def steps(self) -> list[Step]:
        """What happens to a curve before it is measured, in order."""
        return [step for step in (self.normalizer, self.filler, self.shape) if step]

    def normalized(self, block: Curves) -> Curves:
        return self.normalizer(block) if self.normalizer else block

    def prepared(self, block: Curves) -> Curves:
        """The block after every step that leaves it a set of curves, as the detector sees them."""
        block = self.normalized(block)
        return self.filler(block) if self.filler else block

    def features(self, curves: Source) -> Source:
        """What the distance compares. It is computed whenever a block is read."""
        for step in self.steps:
            layout = self.space.layout if step is self.shape else self.layout
            curves = Transformed(curves, step, layout)
        return curves

    def predict(self, curves: Curves) -> Labels:
        labels = np.empty(len(curves), np.int32)
        if self.shape or not curves.is_native:
            block_rows = cached_rows(self.space.layout, self.n_clusters)
            return self.features(curves).fill(labels, self.centres.assign, block_rows)
        # The kernel normalises as it reads. It leaves out the curves that are not finite.
        normalizer = (
            self.normalizer.kernel(self.layout, self.layout.size) if self.normalizer else None
        )
        if not self.centres.assign_finite(curves, labels, normalizer):
            left = np.flatnonzero(labels < 0)
            others, block_rows = self.features(curves.take(left)), cached_rows(self.layout) // 4 + 1
            labels[left] = others.fill(labels[left], self.centres.assign, block_rows)
        return labels

    def memberships(self, curves: Curves) -> Floats:
        measure_complete = partial(self.centres.memberships, variance=self.variance)
        return self._by_centre(curves, measure_complete, self._memberships_from_distances)

    @serial_blas
    def distances(self, curves: Curves) -> Floats:
        return self._by_centre(curves, self.centres.distances, np.asarray)

    def imputed(self, curves: Curves) -> Floats:
        """The curves with their gaps filled, in their own units."""
        require_room_for_matrix(len(curves), self.layout.size)
        out = np.empty((len(curves), *self.layout.shape))
        return curves.fill(out, self._block_imputed, cached_rows(self.layout))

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

    def _by_centre(
        self,
        curves: Curves,
        measure_complete: Callable[[Curves], Floats],
        from_distances: Callable[[Floats], Floats],
    ) -> Floats:
        """A value for each curve and centre. With gaps, it follows from the observed distances."""
        if not self.steps:
            return measure_complete(curves)

        def process_block(block: Curves) -> Floats:
            block = self.normalized(block)
            if not self.filler:
                return measure_complete(self.shape(block) if self.shape else block)
            filled = self.filler.fill(block)
            values = measure_complete(filled.curves)
            values[filled.gappy] = from_distances(filled.distances)
            return values

        require_room_for_matrix(len(curves), self.n_clusters)
        return curves.fill(
            np.empty((len(curves), self.n_clusters)), process_block, self._block_rows
        )

    def _memberships_from_distances(self, distances: Floats) -> Floats:
        excess = distances**2 - distances.min(axis=1, keepdims=True) ** 2
        with np.errstate(over="ignore"):
            odds = np.exp(-excess / max(2 * self.variance, np.finfo(float).tiny))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def _block_imputed(self, block: Curves) -> Floats:
        normalized, offsets, factors = block, np.zeros(1), np.ones(1)
        if self.normalizer:
            normalized, offsets, factors = self.normalizer.with_scalings(block)
        filled = self.layout.by_point_and_channel(GapFiller(self.centres)(normalized).rows())
        rows = block.rows().astype(float)
        values = self.layout.by_point_and_channel(rows)
        np.copyto(values, filled / factors + offsets, where=np.isnan(values))
        return np.asarray(rows.reshape(len(block), *self.layout.shape))

    @property
    def _block_rows(self) -> int:
        return min(product_rows(self.space.layout), step_rows(self.layout))

    @serial_blas
    def _scored(self, curves: Source, function: Callable[[Curves], Array], dtype: type) -> Array:
        return curves.fill(np.empty(len(curves), dtype), function, self._block_rows)

    def _block_outlyingness(self, block: Curves) -> Floats:
        return np.asarray(self._scores(block)[0].max(axis=1))

    def _block_reasons(self, block: Curves) -> Array:
        assert self.detector is not None
        return self.detector.reasons(*self._scores(block))

    def _scores(self, block: Curves) -> tuple[Floats, Labels]:
        """The curves' scores on each of the detector's measures, and their labels.

        Without a detector, the only score is the distance.
        """
        prepared = self.prepared(block)
        features = self.shape(prepared) if self.shape else prepared
        labels = self.centres.assign(features)
        distances = np.sqrt(self.centres.squared_distances(features, labels))[:, np.newaxis]
        if not self.detector:
            return np.asarray(distances), labels
        measures = np.hstack([self.detector.residuals.sizes(prepared, labels), distances])
        return self.detector.z_scores(measures, labels), labels
