"""The stages of every fit, in a row. docs/architecture.md describes each."""

from .._data.curves import Source
from .._model.fit import Diagnosis, Fit
from .._model.model import Model
from .._search.centres import Clusters
from .baseline import baseline_of
from .choosing import Decision, decide
from .diagnoses import diagnose, warn_of
from .gap_settling import settle_on_observed
from .modelling import Kept, build_model
from .plan import Plan
from .preparing import Prepared, prepare
from .training import learn_covariance, search, settle
from .trimming import decide_without_outliers, trim
from .validity import Valid, valid_curves
from .warm_start import resumed, with_old_numbers


def fit(curves: Source, asked: Plan) -> Fit:
    """Make one fit. `Sweep` calls the same stages for several plans."""
    valid = valid_curves(curves, asked)
    prepared = prepare(valid.curves, asked)
    decision = choose(prepared, asked)
    plan = decision.plan
    training = learn_covariance(decision.kept, plan)
    found = search(training, plan)
    clusters = settle(found, training, plan)
    clusters = settle_on_observed(clusters, prepared, decision)
    kept = trim(clusters, prepared, decision)
    model = build_model(clusters, kept, training, plan, prepared.allows_gaps)
    diagnoses = diagnose(model, clusters, kept.outliers, prepared, decision)
    warn_of(*diagnoses)
    return result(model, clusters, kept, diagnoses, valid, prepared, decision)


def choose(prepared: Prepared, plan: Plan) -> Decision:
    """Settle the features, k and p, and with `trim` also which curves to leave out."""
    if plan.trim:
        return decide_without_outliers(prepared, plan)
    return decide(prepared.representations, plan)


def result(
    model: Model,
    clusters: Clusters,
    kept: Kept,
    diagnoses: tuple[Diagnosis, ...],
    valid: Valid,
    prepared: Prepared,
    decision: Decision,
) -> Fit:
    """The model, with a result for each of all the curves, skipped ones too."""
    plan = decision.plan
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


def refit(curves: Source, plan: Plan, old: Model) -> Fit:
    """Fit from a warm start."""
    plan = resumed(plan, old)
    return with_old_numbers(fit(curves, plan), old, valid_curves(curves, plan))
