"""The step of a fit that settles k and the features, on the sample."""

from collections.abc import Sequence
from dataclasses import replace

from .._data.curves import Source
from .._data.sample import Sample
from .._model.fit import Fit
from .._select.auto_p import sample_sizes
from .._select.choice import Choice, Chooser
from .._steps.shape_draw import draw_shape
from .diagnoses import with_chosen_p
from .plan import Plan
from .trimming import Trimmer


def settled_plans(
    curves: Source, plans: Sequence[Plan], features: tuple[str, ...], is_ragged: bool
) -> tuple[list[Plan], Choice | None]:
    """Return plans with a given k and given features, and the choice if one was made.

    Plans that differ in k, as those of `select_k` do, keep their own. But they take the features
    and the p of the best of them, so that their results can be compared.
    """
    first = plans[0]
    ks = first.k_candidates or tuple(sorted({plan.n_clusters for plan in plans}))
    shares_p = len(ks) > 1 and first.distance.chooses_p
    if not (first.k_candidates or first.features == "auto" or shares_p):
        return list(plans), None

    first.require_enough(curves)
    screened = Trimmer(curves, first).screened() if first.trim else curves
    sample = Sample(screened, first.seed, sample_sizes(Sample(screened, first.seed), ks[-1])[-1])
    shape = None
    if "shape" in features:
        shape = draw_shape(sample, first.distance.channel_weights, is_ragged)
    choice = Chooser(sample, ks, features, shape, first.distance, is_ragged, first.verbose).choose()

    def settled(plan: Plan) -> Plan:
        if plan.distance.chooses_p:
            plan = replace(plan.with_distance(p=choice.p.p), warns_of_p=False)
        if plan.k_candidates:
            plan = plan.with_search(n_clusters=choice.n_clusters)
        return replace(plan, features=choice.features, k_candidates=None)

    return list(map(settled, plans)), choice


def with_choice(fit: Fit, choice: Choice, plan: Plan, chooses_p: bool) -> Fit:
    """`plan` is the settled one, and `chooses_p` says whether its p was chosen."""
    fit = replace(fit, selection=choice.selection)
    is_its_own_p = chooses_p and plan.n_clusters == choice.n_clusters
    return with_chosen_p(fit, choice.p) if is_its_own_p else fit
