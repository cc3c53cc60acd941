"""From described curves to models: a distance, then a search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from .._distance.covariance import Covariance
from .._distance.space import Space
from .._distance.whitening import Scores
from .._features.values import Values
from .._input.curves import Curves, Source, weights_or_ones
from .._input.read import in_memory
from .._runtime.blas import serial_blas
from .._runtime.progress import progress_bar
from .._runtime.types import Array
from .auto_p import choose_p
from .centres import Centres
from .chunked_search import search_chunks
from .footprint import require_room_for_fit
from .model import Clusters, Features, Model
from .plan import Plan
from .search import search


@dataclass(frozen=True)
class Training:
    curves: Source
    features: Features
    described: Source

    @classmethod
    def of(cls, curves: Source, features: Features) -> "Training":
        described = features.kept(curves)
        # Wide curves take less room than their covariance would, and need their Gram matrix.
        is_wide = len(described) <= described.layout.size
        return cls(curves, features, in_memory(described) if is_wide else described)

    def without(self, left_out: Array) -> "Training":
        if not left_out.any():
            return self
        weights = weights_or_ones(self.curves) * ~left_out
        return replace(self, described=self.described.weighted(weights))

    def fit(self, plan: Plan) -> Model:
        return next(self.fit_each([plan]))

    def fit_each(self, plans: Sequence[Plan]) -> Iterator[Model]:
        plans = [self._in_terms_of_features(plan) for plan in plans]
        require_room_for_fit(self.described, plans[0])
        with serial_blas:
            covariance = Covariance(self.described, plans[0].distance)
            choices = [choose_p(covariance, plan) for plan in plans if plan.distance.chooses_p]
        for plan in plans:
            distance, evidence = plan.distance, None
            if distance.chooses_p:
                distance = replace(distance, p=median_low(p for p, _ in choices))
                evidence = choices[0][1] if len(choices) == 1 else None
            with serial_blas:
                space, scores = covariance.space(distance, plan.is_embedding)
                clusters = self._for_all_curves(_search(covariance.curves, space, scores, plan))
            clusters = self._with_statistics(clusters) if plan.algorithm else clusters
            yield Model(self.features, clusters, self._centre_curves(clusters), evidence)

    def _in_terms_of_features(self, plan: Plan) -> Plan:
        if isinstance(self.features, Values):
            return plan
        # The features' scales hold the channel weights.
        plan = plan.with_distance(channel_weights=None)
        return replace(plan, start=plan.start and self.features.kept(plan.start))

    def _for_all_curves(self, clusters: Clusters) -> Clusters:
        """A search in memory never sees the curves of weight 0."""
        curves = self.described
        if not (isinstance(curves, Curves) and 0 < len(clusters.labels) < len(curves)):
            return clusters
        medoids = np.flatnonzero(curves.weights)[clusters.medoids]
        return replace(clusters, labels=clusters.centres.assign(curves), medoids=medoids)

    def _with_statistics(self, clusters: Clusters) -> Clusters:
        curves, centres, labels = self.described, clusters.centres, clusters.labels
        weights = curves.weights if curves.weights.size else None
        sizes = np.bincount(labels, weights, len(centres.rows)).astype(float)
        return replace(clusters, sizes=sizes, variance=centres.span_variance(curves, labels))

    def _centre_curves(self, clusters: Clusters) -> Array:
        if isinstance(self.features, Values) or clusters.medoids is None:
            return clusters.centres.rows
        medoids, order = np.unique(clusters.medoids, return_inverse=True)
        return self.curves.take(medoids).rows()[order].astype(float)


def _search(curves: Source, space: Space, scores: Scores | None, plan: Plan) -> Clusters:
    if plan.algorithm is None:
        return Clusters(Centres(space, *np.empty((2, 0, space.layout.size))))
    with progress_bar("clustering", plan.verbose) as progress:
        if isinstance(curves, Curves):
            return search(curves, space, scores, plan, progress)
        return search_chunks(curves, space, plan, progress)
