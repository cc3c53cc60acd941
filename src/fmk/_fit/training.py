"""From prepared curves to a fit: the covariance, the choice of p, and the search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._data.curves import Source, cached_rows, weighted_positions, weights_or_ones
from .._data.sample import Sample
from .._distance.covariance import Covariance
from .._model.fit import Fit
from .._model.model import Model
from .._runtime.blas import serial_blas
from .._runtime.progress import progress_bar
from .._runtime.types import Array
from .._search.centres import Centres, Clusters
from .._search.engine import search_sample
from .._search.table import search_all
from .._select.auto_p import choose_p
from .._steps.shape import Shape, features_of
from .diagnoses import cut_short, with_chosen_p
from .footprint import require_room_for_fit
from .plan import Plan


@dataclass(frozen=True)
class Training:
    curves: Source
    shape: Shape | None
    features: Source
    """What the distance compares: the curves themselves, or their shape features."""

    @classmethod
    def on(cls, curves: Source, shape: Shape | None) -> "Training":
        return cls(curves, shape, features_of(curves, shape))

    def without(self, left_out: Array) -> "Training":
        """The same, with a weight of 0 for the curves of this mask."""
        if not left_out.any():
            return self
        weights = weights_or_ones(self.curves) * ~left_out
        return replace(self, features=self.features.weighted(weights))

    def fit(self, plan: Plan) -> Fit:
        return next(self.fit_each([plan]))

    @serial_blas
    def fit_each(self, plans: Sequence[Plan]) -> Iterator[Fit]:
        """The plans may differ in k, p and the metric. They share the sample and the covariance."""
        plans = [self._in_terms_of_features(plan) for plan in plans]
        largest = max(plans, key=lambda plan: plan.n_clusters)
        searches_all = largest.search.searches_all(self.features)
        require_room_for_fit(self.features, largest, searches_all)
        size = len(self.features) if searches_all else largest.search.sample_size
        sample = Sample(self.features, largest.seed, size)
        sampled = sample.curves(size)
        covariance = Covariance(
            sampled if searches_all else self.features, sampled, plans[0].distance
        )
        return (self._fit(covariance, sample, plan) for plan in plans)

    @serial_blas
    def _fit(self, covariance: Covariance, sample: Sample, plan: Plan) -> Fit:
        if not plan.distance.chooses_p:
            return self._fit_given_p(covariance, sample, plan)
        quadrature = covariance.deviations.quadrature
        chosen = choose_p(sample, quadrature, plan.distance, plan.n_clusters, plan.verbose)
        fit = self._fit_given_p(covariance, sample, plan.with_distance(p=chosen.p))
        return with_chosen_p(fit, chosen)

    def _fit_given_p(self, covariance: Covariance, sample: Sample, plan: Plan) -> Fit:
        space, scores = covariance.space(plan.distance, plan.is_embedding)
        scatter = covariance.total_variance(plan.distance)
        if not plan.finds_clusters:
            centres = Centres(space, *np.empty((2, 0, space.layout.size)))
            model = Model(
                self.curves.layout, centres, centres.rows, scatter=scatter, shape=self.shape
            )
            return Fit(model, np.empty(0, np.int32), 0.0, 0, None)

        with progress_bar("clustering", plan.verbose) as progress:
            if not covariance.is_of_sample:
                searched = sample.curves(plan.search.sample_size)
                clusters = search_sample(sample, space, plan.search, progress)
            else:
                searched = sample.curves(len(self.features))
                clusters = self._for_all(search_all(searched, space, scores, plan.search, progress))
        weights = self.features.weights if self.features.weights.size else None
        model = Model(
            self.curves.layout,
            clusters.centres,
            self._centre_curves(clusters),
            sizes=np.bincount(clusters.labels, weights, plan.n_clusters).astype(float),
            variance=clusters.centres.span_variance(searched),
            scatter=scatter,
            shape=self.shape,
        )
        fit = Fit(model, clusters.labels, clusters.inertia, clusters.n_iter, clusters.medoids)
        return fit.diagnosed(cut_short(plan)) if clusters.is_cut_short else fit

    def _in_terms_of_features(self, plan: Plan) -> Plan:
        if self.shape is None:
            return plan
        # The features' scales hold the channel weights.
        plan, start = plan.with_distance(channel_weights=None), plan.search.start
        return plan.with_search(start=start and self.shape(start))

    def _for_all(self, clusters: Clusters) -> Clusters:
        """Add the labels of the curves of weight 0, which the search has not seen."""
        if len(clusters.labels) == len(self.features):
            return clusters
        labels = np.empty(len(self.features), np.int32)
        self.features.fill(labels, clusters.centres.assign, cached_rows(self.features.layout))
        medoids = weighted_positions(self.features)[clusters.medoids]
        return replace(clusters, labels=labels, medoids=medoids)

    def _centre_curves(self, clusters: Clusters) -> Array:
        if self.shape is None or clusters.medoids is None:
            return clusters.centres.rows
        medoids, order = np.unique(clusters.medoids, return_inverse=True)
        return self.curves.take(medoids).rows()[order].astype(float)
