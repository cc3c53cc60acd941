"""The stage of a fit that settles the features, k and p, and what it tells the user."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .._model.fit import Diagnosis, Fit
from .._select.choice import Choice, Chooser, count_distinct_groups
from .._select.measures import agreement
from .._select.tables import evidence_table, selection_table
from .._steps.representation import Representation
from .plan import MOST_AUTOMATIC_CLUSTERS, Plan
from .preparing import Prepared


def choose(representations: Mapping[str, Representation], plans: Sequence[Plan]) -> Choice | None:
    """Return None if the plans leave nothing to choose.

    Plans that differ in k, as those of `select_k` do, keep their own. But they take the features
    and the p of the best of them, so that their results can be compared.
    """
    first = plans[0]
    if not (first.k_candidates or first.features == "auto" or first.distance.chooses_p):
        return None
    return Chooser(representations, _ks(plans), first.distance, first.verbose).choose()


def _ks(plans: Sequence[Plan]) -> tuple[int, ...]:
    return plans[0].k_candidates or tuple(sorted({plan.n_clusters for plan in plans}))


def settled(plan: Plan, choice: Choice | None, prepared: Prepared) -> Plan:
    """The plan with nothing left to choose, and with its start normalised as the curves are."""
    if choice and plan.distance.chooses_p:
        plan = replace(plan.with_distance(p=choice.p), warns_of_p=False)
    if choice and plan.k_candidates:
        plan = plan.with_search(n_clusters=choice.n_clusters)
    plan = replace(plan, features=choice.features if choice else plan.features, k_candidates=None)
    if (start := plan.search.start) and (normalizer := prepared.normalizer(plan.features)):
        return plan.with_search(start=normalizer(start))
    return plan


def with_choice(fit: Fit, choice: Choice, plan: Plan, plans: Sequence[Plan]) -> Fit:
    """Add what the choice saw. `plan` is this fit's, as it was asked for, and one of `plans`."""
    has_p = plan.distance.metric == "mahalanobis"
    if plan.k_candidates or plan.features == "auto" or len(_ks(plans)) > 1:
        fit = replace(fit, selection=selection_table(choice, _ks(plans), has_p))
    if not (plan.k_candidates or plan.n_clusters == choice.n_clusters):
        return fit
    if plan.distance.chooses_p:
        fit = replace(fit, evidence=evidence_table(choice))
    return fit.diagnosed(*filter(None, [_close_rival(choice, has_p), _more_clusters(choice, plan)]))


def _close_rival(choice: Choice, has_p: bool) -> Diagnosis | None:
    if not (choice.winner and (rival := choice.close_rival())):
        return None
    return Diagnosis(
        "close rival",
        f"a different answer came close: {rival.k} clusters by {rival.features}"
        + f" with p={rival.p:.3g}" * has_p
        + ", whose adjusted Rand index with these clusters is "
        f"{agreement(rival.labels, choice.winner.labels):.2f}; fmk.alternatives gives such answers",
    )


def _more_clusters(choice: Choice, plan: Plan) -> Diagnosis | None:
    """Look beyond the range of "auto", if the choice lies in its upper half."""
    most = MOST_AUTOMATIC_CLUSTERS
    if not (choice.winner and plan.k_is_automatic and 2 * choice.n_clusters > most):
        return None
    n_groups = count_distinct_groups(choice.winner, 2 * most, plan.seed)
    if n_groups <= most:
        return None
    return Diagnosis(
        "more clusters",
        f'there are more clusters than the {most} at which n_clusters="auto" stops: at least '
        f"{n_groups} groups of curves are distinct. Pass more candidates, such as "
        f"n_clusters=range(2, {3 * n_groups})",
    )
