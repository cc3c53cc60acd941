"""All that is needed to apply a fit to curves: its steps, distance, centres and detector."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._data.curves import Curves, Source, cached_rows, weights_or_ones
from .._data.layout import Layout
from .._data.subset import subset
from .._data.transformed import Step, step_rows, through
from .._distance.space import Space, product_rows
from .._outliers.detector import Detector
from .._outliers.residuals import MEASURES
from .._outliers.strays import Screen
from .._runtime.types import Array, Floats, Labels
from .._search.centres import Centres
from .._steps.features import VALUES, Features
from .._steps.gaps import GapFiller
from .._steps.normalize import Normalizer


@dataclass(frozen=True)
class Model:
    layout: Layout
    """The layout of the training curves, as the user passed them."""
    centres: Centres
    """In terms of what the distance compares. A model of the distance alone has none."""
    centre_curves: Floats
    """Each cluster's flattened mean curve."""
    sizes: Floats = field(default_factory=lambda: np.empty(0))
    """The weight of the curves behind each centre, less what `decay` has forgotten."""
    variance: float = 0.0
    """The variance within clusters along the span of the centres, which scales soft memberships."""
    scatter: float = 0.0
    """The training curves' variance under L2, against which a stream is checked. 0 if unknown."""
    normalizer: Normalizer | None = None
    filler: GapFiller | None = None
    features: Features = VALUES
    detector: Detector | None = None
    screen: Screen | None = None
    """A model has this or a detector, unless it keeps every curve."""
    channel_weights: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def space(self) -> Space:
        return self.centres.space

    @property
    def n_clusters(self) -> int:
        return len(self.centres.rows)

    @property
    def flags_outliers(self) -> bool:
        return bool(self.detector or self.screen)

    @property
    def steps(self) -> tuple[Step, ...]:
        """What happens to a curve before it is measured, in order."""
        return (*filter(None, [self.normalizer, self.filler]), *self.features.steps)

    @property
    def block_rows(self) -> int:
        """The number of curves in a block that goes through the steps and is projected."""
        return min(product_rows(self.space.layout), step_rows(self.layout))

    def with_centres(self, centres: Centres) -> "Model":
        """The same model with other centres. By shape, the mean curves stay."""
        curves = self.features.as_curves(centres.rows)
        return replace(
            self,
            centres=centres,
            centre_curves=self.centre_curves if curves is None else curves,
            filler=self.filler and self.filler.moved_to(centres),
        )

    def normalized(self, block: Curves) -> Curves:
        return self.normalizer(block) if self.normalizer else block

    def prepared(self, block: Curves) -> Curves:
        """The block after every step that leaves it a set of curves, as the detector sees them."""
        block = self.normalized(block)
        return self.filler(block) if self.filler else block

    def compared(self, curves: Source) -> Source:
        """What the distance compares. It is computed whenever a block is read."""
        return through(curves, *self.steps)

    def located(self, block: Curves) -> tuple[Curves, Curves, Labels]:
        """The block as `prepared` and `compared` give it, and its labels."""
        prepared = self.normalized(block)
        if not self.filler:
            features = self.features(prepared)
            return prepared, features, self.centres.assign(features)
        filled = self.filler.fill(prepared)
        labels = self.centres.assign(filled.curves)
        labels[filled.gappy] = filled.labels
        return filled.curves, filled.curves, labels

    def predict(self, curves: Curves) -> Labels:
        labels = np.empty(len(curves), np.int32)
        if self.features.steps or not curves.is_native:
            block_rows = min(
                cached_rows(self.space.layout, self.n_clusters), step_rows(self.layout)
            )
            return curves.fill(labels, self._block_labels, block_rows)
        # The kernel normalises as it reads. It leaves out the curves that are not finite.
        normalizer = (
            self.normalizer.kernel(self.layout, self.layout.size) if self.normalizer else None
        )
        if not self.centres.assign_finite(curves, labels, normalizer):
            left = np.flatnonzero(labels < 0)
            block_rows = cached_rows(self.layout)
            labels[left] = subset(curves, left).fill(labels[left], self._block_labels, block_rows)
        return labels

    def memberships(self, curves: Curves) -> Floats:
        measure_complete = partial(self.centres.memberships, variance=self.variance)
        return self._by_centre(curves, measure_complete, self._memberships_from_distances)

    def distances(self, curves: Curves) -> Floats:
        return self._by_centre(curves, self.centres.distances, np.asarray)

    def imputed(self, curves: Curves) -> Floats:
        """The curves with their gaps filled, in their own units."""
        out = np.empty((len(curves), *self.layout.shape))
        return curves.fill(out, self._block_imputed, cached_rows(self.layout))

    def embed(self, curves: Curves) -> Floats:
        return self.space.embed(self.compared(curves))

    def inertia(self, curves: Source) -> float:
        if not len(curves):
            return 0.0
        return float(curves.reduce(self._block_inertia, operator.add, self.block_rows))

    def outlyingness(self, curves: Source) -> Floats:
        """The detector's score, or else the distance to the nearest centre."""
        return self._scored(curves, self._block_outlyingness, float)

    def outlyingness_and_squares(self, curves: Source) -> Floats:
        """Two columns: each curve's outlyingness, and its squared distance to its centre."""
        return curves.fill(np.empty((len(curves), 2)), self._block_both, self.block_rows)

    def is_outlier(self, curves: Curves) -> Array:
        if self.detector:
            return self.outlyingness(curves) > self.detector.cut
        self.predict(curves)  # which refuses a curve that cannot be measured
        return self.screened(curves)

    def screened(self, curves: Source) -> Array:
        """A mask of the strays. A model without a screen knows none."""
        if not self.screen:
            return np.zeros(len(curves), bool)
        return self.screen.strays(through(curves, self.normalizer) if self.normalizer else curves)

    def outlier_reasons(self, curves: Curves) -> Array:
        """For each curve, the name of the measure that is most unusual."""
        return self._scored(curves, self._block_reasons, MEASURES.dtype)

    def z_scores(self, prepared: Curves, labels: Labels, squares: Floats) -> Floats:
        """The detector's score on each measure. `squares` are the squared distances."""
        assert self.detector is not None
        measures = np.column_stack(
            [self.detector.residuals.sizes(prepared, labels), np.sqrt(squares)]
        )
        return self.detector.z_scores(measures, labels)

    def _block_labels(self, block: Curves) -> Labels:
        return self.located(block)[2]

    def _block_inertia(self, block: Curves) -> float:
        _, features, labels = self.located(block)
        return float(
            (self.centres.squared_distances(features, labels) * weights_or_ones(block)).sum()
        )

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
                return measure_complete(self.features(block))
            filled = self.filler.fill(block, measures=True)
            values = measure_complete(filled.curves)
            values[filled.gappy] = from_distances(filled.distances)
            return values

        return curves.fill(np.empty((len(curves), self.n_clusters)), process_block, self.block_rows)

    def _memberships_from_distances(self, distances: Floats) -> Floats:
        excess = distances**2 - distances.min(axis=1, keepdims=True) ** 2
        with np.errstate(over="ignore"):
            odds = np.exp(-excess / max(2 * self.variance, np.finfo(float).tiny))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def _block_imputed(self, block: Curves) -> Floats:
        assert self.filler is not None
        normalized, offsets, factors = block, np.zeros(1), np.ones(1)
        if self.normalizer:
            normalized, offsets, factors = self.normalizer.with_scalings(block)
        filled = self.filler.fill(normalized)
        fillings = self.layout.by_point_and_channel(filled.curves.rows().astype(float))
        if self.filler.normalizer:
            shifts, gains = (filled.scalings[:, np.newaxis, first::2] for first in (0, 1))
            fillings[filled.gappy] = (fillings[filled.gappy] - shifts) / gains
        rows = block.rows().astype(float)
        values = self.layout.by_point_and_channel(rows)
        np.copyto(values, fillings / factors + offsets, where=np.isnan(values))
        return np.asarray(rows.reshape(len(block), *self.layout.shape))

    def _scored(self, curves: Source, function: Callable[[Curves], Array], dtype: Any) -> Array:
        return curves.fill(np.empty(len(curves), dtype), function, self.block_rows)

    def _block_outlyingness(self, block: Curves) -> Floats:
        return np.asarray(self._scores(block)[0].max(axis=1))

    def _block_both(self, block: Curves) -> Floats:
        scores, _, squares = self._scores(block)
        return np.column_stack([scores.max(axis=1), squares])

    def _block_reasons(self, block: Curves) -> Array:
        if self.screen:
            self.predict(block)  # which refuses a curve that cannot be measured
            return self.screen.reasons(self.normalized(block))
        assert self.detector is not None
        return np.asarray(MEASURES[self.detector.reasons(*self._scores(block)[:2])])

    def _scores(self, block: Curves) -> tuple[Floats, Labels, Floats]:
        """The curves' scores on each of the detector's measures, labels and squared distances.

        Without a detector, the only score is the distance.
        """
        prepared, features, labels = self.located(block)
        squares = self.centres.squared_distances(features, labels)
        if not self.detector:
            return np.sqrt(squares)[:, np.newaxis], labels, squares
        return self.z_scores(prepared, labels, squares), labels, squares
