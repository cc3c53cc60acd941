"""The sequence of a fit, in memory and on Dask: curves, then a distance, then a search."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median_low

import numpy as np

from .._distance.cholesky import Scores
from .._distance.covariance import Covariance
from .._distance.space import Space
from .._input.curves import Curves, Source
from .._runtime.blas import serial_blas
from .._runtime.progress import progress_bar
from .auto_p import choose_p
from .centres import Centres
from .chunked_search import search_chunks
from .diagnosis import warn_if_clusters_are_empty, warn_if_equidistant
from .model import Model
from .plan import Plan
from .search import require_room_for_search, search


def fit(curves: Source, plan: Plan) -> Model:
    return next(fit_each(curves, [plan]))


def fit_each(curves: Source, plans: Sequence[Plan]) -> Iterator[Model]:
    """The plans may differ in k, p and metric. They share a covariance, and any chosen p."""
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
            space, scores = covariance.space(distance)
            warn_if_equidistant(space, len(covariance.curves), plan)
            model = _cluster(covariance.curves, space, scores, plan)
        if isinstance(curves, Curves) and 0 < len(model.labels) < len(curves):
            model = replace(model, labels=model.centres.assign(curves))
        yield replace(model, evidence=evidence)


def _cluster(curves: Source, space: Space, scores: Scores | None, plan: Plan) -> Model:
    if plan.algorithm is None:
        return Model(Centres(space, *np.empty((2, 0, space.layout.size))))
    with progress_bar("clustering", plan.verbose) as progress:
        if isinstance(curves, Curves):
            model = search(curves, space, scores, plan, progress)
        else:
            model = search_chunks(curves, space, plan, progress)
    warn_if_clusters_are_empty(model, plan)
    return model
