"""Other answers that the same curves support."""

from dataclasses import replace
from typing import Any

from sklearn.base import clone

from .._fit.pipeline import Pipeline
from .._fit.plan import Plan
from .._runtime.blas import serial_blas
from .._runtime.checks import whole_number
from .._runtime.types import CurvesLike, Labels
from .._select.measures import DIFFERENT, agreement
from .estimator import labels_and_outliers, model_and_curves, training_curves
from .kmeans import FunctionalKMeans, clusters_of

# A fit of all the curves can end in an answer that is listed already. So many such fits are tried.
_SPARE_FITS = 3


@serial_blas()
def alternatives(
    model: FunctionalKMeans, X: CurvesLike, n: int = 3, *, sample_weight: Any = None
) -> list[FunctionalKMeans]:
    """Fit the best answers whose clusters differ clearly from the model's, and from each other.

    Real curves often support several answers, and no rule can tell which one you need. The answers
    differ in whatever the model was left to choose: the number of clusters, the features, or p.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted model.
    X : curves
        Its training curves.
    n : int, default=3
        The most models to return, counting `model` itself.
    sample_weight : array of shape (n_curves,), optional
        The weights that the model was fitted with.

    Returns
    -------
    list of FunctionalKMeans
        Fitted models, best first. The first is `model`. The adjusted Rand index between any two is
        below 0.6. There are fewer than `n` if the curves support no more, and there is only `model`
        if it was left nothing to choose, or if the curves show no sign of clusters.

    See Also
    --------
    describe : Says when a different answer came close.
    fmk.plot.selection : Shows which candidates are the same answer.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(120, 30, n_clusters=4, separation=4, random_state=0).X
    >>> model = fmk.FunctionalKMeans("auto", random_state=0).fit(X)
    >>> [answer.n_clusters_ for answer in fmk.alternatives(model, X, n=2)]
    [4, 2]
    """
    fit, n = clusters_of(model), whole_number("n", n)
    model_and_curves(model, X)  # which refuses curves on another grid
    if n == 1:
        return [model]
    template = clone(model).set_params(warm_start=False)
    if not isinstance(template.init, str):
        template.set_params(init="k-means++")
    given = training_curves(template, X, sample_weight)
    plan = Plan.for_clusters(vars(template), given)
    sweep = Pipeline(given, plan)
    choice = sweep.survey()

    answers, all_labels = [model], [labels_and_outliers(model, model_and_curves(model, X)[1])[0]]
    partitions, n_fits = [fit.model.predict(sweep.valid.curves.take(choice.positions))], 0
    for candidate in choice.by_merit():
        if len(answers) == n or n_fits == n + _SPARE_FITS:
            break
        if fit.model.n_clusters == 1 and not candidate.is_plausible:
            continue
        if not _differs(candidate.labels, partitions):
            continue
        answer = clone(template).set_params(
            n_clusters=candidate.k, features=candidate.features.name
        )
        if plan.distance.chooses_p:
            answer.set_params(p=candidate.p)
        if plan.distance.chooses_channel_weights and not candidate.features.balances_channels:
            answer.set_params(channel_weights=candidate.surveyor.distance.channel_weights)
        own_plan = Plan.for_clusters(vars(answer), given)
        answer.__fmk_hold__(sweep.fit_plan(replace(own_plan, may_be_low_rank=plan.may_be_low_rank)))
        n_fits += 1
        if _differs(answer.labels_, all_labels):
            answers.append(answer)
            partitions.append(candidate.labels)
            all_labels.append(answer.labels_)
    return answers


def _differs(labels: Labels, earlier: list[Labels]) -> bool:
    counted = labels >= 0
    return all(agreement(labels[counted], other[counted]) < DIFFERENT for other in earlier)
