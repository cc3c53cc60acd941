"""From prepared curves and settled plans to fits: the covariance, and the search."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._data.curves import Source, cached_rows, weighted_positions
from .._distance.covariance import Covariance
from .._model.fit import Fit
from .._model.model import Model
from .._runtime.blas import serial_blas
from .._runtime.progress import progress_bar
from .._runtime.types import Array
from .._search.centres import Centres, Clusters
from .._search.engine import search_sample
from .._search.table import search_all
from .._steps.representation import Representation
from .diagnoses import cut_short
from .footprint import require_room_for_fit
from .plan import Plan


def fit_plan(representation: Representation, plan: Plan) -> Fit:
    return next(fit_each_plan(representation, [plan]))


@serial_blas
def fit_each_plan(representation: Representation, plans: Sequence[Plan]) -> Iterator[Fit]:
    """The plans may differ in k, p and the metric. They share the covariance."""
    plans = [_in_terms_of_features(representation, plan) for plan in plans]
    largest, features = max(plans, key=lambda plan: plan.n_clusters), representation.features
    searches_all = largest.search.searches_all(features.source)
    require_room_for_fit(features.source, largest, searches_all)
    sampled = features.curves(len(features.source) if searches_all else largest.search.sample_size)
    gram = next(iter(representation.grams), None)
    curves = sampled if searches_all else features.source
    covariance = Covariance(curves, sampled, plans[0].distance, gram)
    return (_fit(representation, covariance, plan) for plan in plans)


def _in_terms_of_features(representation: Representation, plan: Plan) -> Plan:
    plan, start = replace(plan, distance=representation.distance(plan.distance)), plan.search.start
    return plan.with_search(start=representation.features_of(start)) if start else plan


@serial_blas
def _fit(representation: Representation, covariance: Covariance, plan: Plan) -> Fit:
    sample, layout = representation.features, representation.curves.source.layout
    space, scores = covariance.space(plan.distance, plan.is_embedding)
    scatter = covariance.total_variance(plan.distance)
    if not plan.finds_clusters:
        centres = Centres(space, *np.empty((2, 0, space.layout.size)))
        model = Model(layout, centres, centres.rows, scatter=scatter, steps=representation.steps)
        return Fit(model, np.empty(0, np.int32), 0.0, 0, None)

    with progress_bar("clustering", plan.verbose) as progress:
        if covariance.is_of_sample:
            searched = sample.curves(len(sample.source))
            clusters = search_all(searched, space, scores, plan.search, progress)
            clusters = _with_weightless(clusters, sample.source)
        else:
            searched = sample.curves(plan.search.sample_size)
            clusters = search_sample(sample, space, plan.search, progress)
    weights = sample.source.weights if sample.source.weights.size else None
    model = Model(
        layout,
        clusters.centres,
        _centre_curves(representation, clusters),
        sizes=np.bincount(clusters.labels, weights, plan.n_clusters).astype(float),
        variance=clusters.centres.span_variance(searched),
        scatter=scatter,
        steps=representation.steps,
    )
    fit = Fit(model, clusters.labels, clusters.inertia, clusters.n_iter, clusters.medoids)
    return fit.diagnosed(cut_short(plan)) if clusters.is_cut_short else fit


def _with_weightless(clusters: Clusters, features: Source) -> Clusters:
    """Add the labels of the curves of weight 0, which the search has not seen."""
    if len(clusters.labels) == len(features):
        return clusters
    labels = np.empty(len(features), np.int32)
    features.fill(labels, clusters.centres.assign, cached_rows(features.layout))
    return replace(clusters, labels=labels, medoids=weighted_positions(features)[clusters.medoids])


def _centre_curves(representation: Representation, clusters: Clusters) -> Array:
    """Features cannot be turned back into a curve, so a medoid stands for their mean."""
    if representation.shape is None or clusters.medoids is None:
        return clusters.centres.rows
    medoids, order = np.unique(clusters.medoids, return_inverse=True)
    return representation.curves.source.take(medoids).rows()[order].astype(float)
