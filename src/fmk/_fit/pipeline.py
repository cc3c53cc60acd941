"""The sequence of a fit, in memory and on Dask: features, then a distance, then a search."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median_low

import numpy as np

from .._distance.covariance import Covariance
from .._distance.space import Space
from .._distance.whitening import Scores
from .._features.draw import draw_shape
from .._features.shape import Shape
from .._features.values import Values
from .._input.curves import Curves, Source
from .._input.read import in_memory
from .._runtime.blas import serial_blas
from .._runtime.progress import progress_bar
from .auto_p import Evidence, choose_p
from .centres import Centres
from .chunked_search import search_chunks
from .diagnosis import warn_if_clusters_are_empty, warn_if_equidistant
from .model import Clusters, Features, Model
from .plan import Plan
from .search import require_room_for_search, search


def fit(curves: Source, plan: Plan) -> Model:
    return next(fit_each(curves, [plan]))


def fit_each(curves: Source, plans: Sequence[Plan]) -> Iterator[Model]:
    """The plans may differ in k, p and metric. They share the rest, and any p that is chosen."""
    features = _features(curves, plans[0])
    described = features.kept(curves)
    # Wide curves take less room than their covariance would, and need their Gram matrix.
    described = in_memory(described) if len(described) <= described.layout.size else described
    plans = [_in_terms_of(features, plan) for plan in plans]
    for clusters, evidence in _cluster_each(described, plans):
        shown = clusters.centres.rows
        if isinstance(features, Shape) and clusters.medoids is not None:
            medoids, order = np.unique(clusters.medoids, return_inverse=True)
            shown = curves.take(medoids).rows()[order].astype(float)
        yield Model(features, clusters, shown, evidence)


def _features(curves: Source, plan: Plan) -> Features:
    if plan.distance.features == "values":
        return Values(curves.layout)
    return draw_shape(curves, plan.distance.channel_weights, plan.seed)


def _in_terms_of(features: Features, plan: Plan) -> Plan:
    if isinstance(features, Values):
        return plan
    # The features' scales hold the channel weights.
    distance = replace(plan.distance, channel_weights=None)
    return replace(plan, distance=distance, start=plan.start and features.kept(plan.start))


def _cluster_each(
    curves: Source, plans: Sequence[Plan]
) -> Iterator[tuple[Clusters, Evidence | None]]:
    require_room_for_search(curves, plans[0])
    with serial_blas:
        covariance = Covariance(curves, plans[0].distance)
        choices = [choose_p(covariance, plan) for plan in plans if plan.distance.chooses_p]
    for plan in plans:
        distance, evidence = plan.distance, None
        if distance.chooses_p:
            distance = replace(distance, p=median_low(p for p, _ in choices))
            evidence = choices[0][1] if len(choices) == 1 else None
        with serial_blas:
            space, scores = covariance.space(distance, principal=plan.algorithm is None)
            warn_if_equidistant(space, len(covariance.curves), plan)
            clusters = _search(covariance.curves, space, scores, plan)
        if isinstance(curves, Curves) and 0 < len(clusters.labels) < len(curves):
            medoids = np.flatnonzero(curves.weights)[clusters.medoids]
            clusters = replace(clusters, labels=clusters.centres.assign(curves), medoids=medoids)
        yield clusters, evidence


def _search(curves: Source, space: Space, scores: Scores | None, plan: Plan) -> Clusters:
    if plan.algorithm is None:
        return Clusters(Centres(space, *np.empty((2, 0, space.layout.size))))
    with progress_bar("clustering", plan.verbose) as progress:
        if isinstance(curves, Curves):
            clusters = search(curves, space, scores, plan, progress)
        else:
            clusters = search_chunks(curves, space, plan, progress)
    warn_if_clusters_are_empty(clusters, plan)
    return clusters
