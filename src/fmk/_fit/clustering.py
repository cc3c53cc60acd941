"""The one call to the kernel, which chooses p, learns the metric, searches and settles."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.curves import Curves, count_weighted
from .._data.layout import Layout
from .._distance import gmfd
from .._distance.channels import covariance_quadrature
from .._distance.metric import Metric
from .._distance.moments import naming_non_finite, variances
from .._distance.quadrature import Quadrature
from .._distance.space import Space
from .._distance.spectrum import Spectrum
from .._runtime.memory import is_affordable
from .._runtime.native import core
from .._runtime.progress import stage_bars
from .._runtime.types import Floats
from .._search.centres import Centres, Clusters
from .._search.passes import Answers
from .._select.choice import Choice
from .._select.survey import Surveyor
from .._steps.representation import Representation
from .choosing import Decision, with_choice
from .plan import Plan
from .room import may_avoid_squares, require_room


class Trained(NamedTuple):
    decision: Decision
    """With p settled too."""
    clusters: Clusters
    channel_weights: Floats
    scatter: float
    """The curves' variance under L2."""
    covariance: "core.Covariance | None"
    """What another fit of the same curves can take back, whatever its p and k."""


def cluster(decision: Decision, covariance: "core.Covariance | None" = None) -> Trained:
    kept, plan = decision.kept, decision.plan
    if plan.sample_size(kept.compared.source) < count_weighted(kept.compared.source):
        decision = replace(decision, kept=kept.stored())
    if not plan.distance.follows_gmfd:
        return _call_kernel(decision, covariance, plan.finds_clusters)

    # gmfd's distance is made from the metric of another quadrature, and the search takes it back.
    plain = _call_kernel(decision, covariance, finds_clusters=False)
    space, curves = gmfd.space(plain.clusters.centres.space), decision.kept.compared.source
    clusters = Clusters(replace(plain.clusters.centres, space=space))
    if plan.finds_clusters:
        clusters = _call_kernel(plain.decision, None, True, space).clusters
    rule = Quadrature.trapezoid(space.layout).with_channel_weights(
        plain.channel_weights, space.layout
    )
    scatter = float(variances(curves, space.origin, rule).sum())
    return Trained(plain.decision, clusters, plain.channel_weights, scatter, plain.covariance)


def _call_kernel(
    decision: Decision,
    covariance: "core.Covariance | None",
    finds_clusters: bool,
    given: Space | None = None,
) -> Trained:
    kept, plan = decision.kept, decision.plan
    sample, source = kept.compared, kept.compared.source
    quadrature, weights = covariance_quadrature(source, kept.features.distance(plan.distance))
    curves = source.rows() if isinstance(source, Curves) and source.is_native else Answers(sample)
    bars = stage_bars(("choosing p", "clustering", "settling"), plan.verbose)
    with bars as (progress, begin_bar), naming_non_finite(source):
        found = core.fit(
            curves,
            source.weights,
            sample.order,
            sample.keys,
            *quadrature.arrays,
            _distance_plan(kept, plan),
            _search_plan(kept, plan),
            finds_clusters,
            covariance,
            core.Space(given.origin, *given.metric.arrays, given.magnitude) if given else None,
            source.n_threads,
            progress,
            _on_stage(kept, plan, begin_bar),
        )
    if found["channel_weights"].size:
        weights = found["channel_weights"]
    if found["choice"]:
        choice = _choice_in(found["choice"], kept, plan)
        decision = replace(decision, plan=with_choice(plan, choice, weights), choice=choice)
    space = given or _space_in(found, source.layout, decision.plan)
    clusters = _clusters_in(found, space)
    return Trained(decision, clusters, weights, found["scatter"], found["covariance"])


def _distance_plan(kept: Representation, plan: Plan) -> "core.DistancePlan":
    distance, layout = kept.features.distance(plan.distance), kept.compared.source.layout
    return core.DistancePlan(
        metric=distance.metric,
        p=distance.p or 0.0,
        n_components=distance.n_components,
        relative_p=kept.features.relative_p or 0.0,
        n_channels=layout.n_channels,
        channels_first=layout.channels_first,
        chooses_channel_weights=distance.chooses_channel_weights and layout.n_channels > 1,
        allows_low_rank=plan.may_be_low_rank,
        is_principal=plan.is_embedding or distance.follows_gmfd,
    )


def _search_plan(kept: Representation, plan: Plan) -> "core.SearchPlan":
    """A start that the user gave goes through the same steps as the curves."""
    search, source = plan.search, kept.compared.source
    if search.start is not None:
        search = replace(search, start=kept.features(kept.completion.normalized(search.start)))
    return search.native(not search.is_plain or is_affordable(len(source) * source.layout.size))


def _on_stage(
    kept: Representation, plan: Plan, begin_bar: Callable[[str], None] | None
) -> Callable[[str], None] | None:
    curves = kept.curves.source
    if not may_avoid_squares(curves, plan):
        return begin_bar

    def on_stage(name: str) -> None:
        if name == "covariance":
            require_room(curves, plan, is_exact=True)
        if begin_bar:
            begin_bar(name)

    return on_stage


def _choice_in(found: tuple[Any, ...], kept: Representation, plan: Plan) -> Choice:
    p, has_clusters, positions, eigenvalues, scores, tables, rung = found
    k, features = plan.n_clusters, kept.features
    if tables is None:
        return Choice(features, k, p, None, [], False, positions)
    distance = features.distance(plan.distance)
    surveyor = Surveyor(features, distance, eigenvalues, scores, plan.seed)
    winner = surveyor.answers_in(tables, [k])[0].ladder[rung]
    return Choice(features, k, p, winner, [winner], has_clusters, positions)


def _space_in(found: dict[str, Any], layout: Layout, plan: Plan) -> Space:
    route, basis, scales = found["route"], found["basis"], found["scales"]
    quadrature = Quadrature(found["main"], found["upper"], layout.point_stride)
    used = basis if len(basis) == scales.size else basis[: scales.size]
    has_eigenpairs = route not in ("l2", "cholesky")
    return Space(
        layout,
        found["origin"],
        Metric(quadrature, used, scales, found["rest_scale"]),
        plan.distance.p if plan.distance.metric == "mahalanobis" else None,
        Spectrum(found["variances"], basis, quadrature) if has_eigenpairs else None,
        found["covariance"].products if route == "cholesky" else None,
        route == "low rank",
        found["magnitude"],
    )


def _clusters_in(found: dict[str, Any], space: Space) -> Clusters:
    if not found["labels"].size:
        return Clusters(Centres(space, *np.empty((2, 0, space.layout.size))))
    centres = Centres(space, found["centres"], found["duals"])
    names = ("labels", "inertia", "n_iter", "medoids", "is_cut_short", "variance")
    return Clusters(centres, **{name: found[name] for name in names})
