"""The stages of every fit, in a row. docs/architecture.md describes each."""

from dataclasses import replace

from .._data.curves import Source
from .._model.fit import Fit
from .._model.model import Model
from .._select.choice import Choice
from .baseline import baseline_of
from .choosing import Decision, chooser_for, decide
from .clustering import Trained, cluster
from .diagnoses.gathering import diagnose, warn_of
from .gap_settling import settle_on_observed
from .modelling import build_model
from .plan import Plan
from .preparing import prepare
from .trimming import decide_without_outliers, trim
from .validity import valid_curves
from .warm_start import resumed, with_old_numbers


class Pipeline:
    """Prepares the curves once, as `asked` says, for one fit or several.

    Several fits share their covariance, and only one of them warns of a fault.
    """

    def __init__(self, curves: Source, asked: Plan) -> None:
        self._asked = asked
        self.valid = valid_curves(curves, asked)
        self._prepared = prepare(self.valid.curves, asked)
        self._earlier: dict[tuple[str, bool], Trained] = {}
        self._warned: set[str] = set()

    def decide(self, plan: Plan) -> Decision:
        """Settle the features and k, and with `trim` also which curves to leave out."""
        if plan.trim:
            return decide_without_outliers(self._prepared, plan)
        return decide(self._prepared.candidates_for(plan), plan)

    def survey(self) -> Choice:
        """Every candidate of the first plan. At one k, every kind of features varies its p."""
        chooser = chooser_for(self._prepared.screened(), self._asked)
        return replace(chooser, varies_every_p=len(self._asked.ks) == 1).choose()

    def fit(self, decision: Decision) -> Fit:
        prepared, valid, trained = self._prepared, self.valid, self._cluster(decision)
        decision, plan = trained.decision, trained.decision.plan
        clusters = settle_on_observed(trained.clusters, prepared, decision)
        kept = trim(clusters, prepared, decision)
        model = build_model(clusters, kept, trained, prepared.allows_gaps)
        diagnoses = diagnose(model, clusters, kept.outliers, prepared, decision)
        warn_of(*(one for one in diagnoses if one.kind not in self._warned))
        self._warned |= {one.kind for one in diagnoses}
        return Fit(
            model,
            valid.spread(clusters.labels, -1) if plan.finds_clusters else clusters.labels,
            kept.inertia,
            clusters.n_iter,
            valid.among_all(clusters.medoids),
            None if kept.outliers is None else valid.spread(kept.outliers, False),
            decision.evidence(),
            decision.selection(),
            plan.trim_parameter,
            diagnoses,
            baseline_of(model, clusters, kept.outliers, prepared.sample, valid.n_all),
        )

    def fit_plan(self, plan: Plan) -> Fit:
        return self.fit(self.decide(plan))

    def _cluster(self, decision: Decision) -> Trained:
        if decision.screening:  # each fit leaves out curves of its own
            return cluster(decision)
        key = decision.kept.features.name, decision.plan.distance.metric == "l2"
        if earlier := self._earlier.get(key):
            return cluster(replace(decision, kept=earlier.decision.kept), earlier.covariance)
        self._earlier[key] = cluster(decision)
        return self._earlier[key]


def fit(curves: Source, plan: Plan) -> Fit:
    return Pipeline(curves, plan).fit_plan(plan)


def refit(curves: Source, plan: Plan, old: Model) -> Fit:
    """Fit from a warm start."""
    plan = resumed(plan, old)
    pipeline = Pipeline(curves, plan)
    return with_old_numbers(pipeline.fit_plan(plan), old, pipeline.valid)
