"""Fits over a range of k or of p, each from one decomposition."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._analysis.silhouettes import sample_of, silhouettes
from .._fit.pipeline import Pipeline
from .._fit.plan import Plan, candidates_for_k
from .._runtime.blas import serial_blas
from .._runtime.checks import is_auto, real_number, whole_number
from .._runtime.types import Array, CurvesLike, Floats
from .estimator import training_curves
from .kmeans import FunctionalKMeans
from .matching import match_labels

# Under a large p all silhouettes are near 0, and differ by less than this for no good reason.
_TIED_SILHOUETTES = 0.01


@dataclass(frozen=True)
class KSelection:
    """The result of `select_k`.

    Attributes
    ----------
    best_k : int
        The chosen number of clusters.
    k_values : ndarray of shape (n_values,)
        The numbers that were tried.
    scores : ndarray of shape (n_values,)
        The mean silhouette of each.
    models : list of FunctionalKMeans
        The fitted model of each.
    """

    best_k: int
    k_values: Array
    scores: Floats
    models: list[FunctionalKMeans]

    @property
    def best_model(self) -> FunctionalKMeans:
        """The model with `best_k` clusters."""
        return self.models[list(self.k_values).index(self.best_k)]


@dataclass(frozen=True)
class PSweep:
    """The result of `sweep_p`.

    Attributes
    ----------
    p_values : ndarray of shape (n_values,)
        The values that were tried.
    models : list of FunctionalKMeans
        The fitted model of each.
    errors : ndarray of shape (n_values,), or None
        The share of curves that each puts in the wrong cluster. None without `y`.
    baseline_errors : dict from str to float
        The same share for "l2" and, where the rank and `missing` allow, for "truncated". Empty
        without `y`.
    """

    p_values: Floats
    models: list[FunctionalKMeans]
    errors: Floats | None
    baseline_errors: dict[str, float]


@serial_blas()
def select_k(
    X: CurvesLike, k_values: Iterable[int], *, sample_size: int | None = None, **params: Any
) -> KSelection:
    """Fit several numbers of clusters, and pick one by its mean silhouette, as the paper does.

    Silhouettes can be compared only under one distance. So with ``p="auto"``, every k uses the p of
    the candidate that ``FunctionalKMeans(k_values)`` would choose. That candidate also wins if its
    silhouette is within 0.01 of the highest.

    Parameters
    ----------
    X : curves
        The training curves.
    k_values : iterable of int
        The numbers of clusters to try, each at least 2.
    sample_size : int, optional
        Compute the silhouettes on so many random curves. By default, all are used.
    **params
        Any parameter of `FunctionalKMeans` but `n_clusters`.

    Returns
    -------
    KSelection
        The chosen k, and every k's model and score.

    Notes
    -----
    A large p makes all single curves nearly equidistant, and silhouettes then say little. Prefer
    ``n_clusters="auto"``, which is faster, is right more often, and can answer 1.

    See Also
    --------
    FunctionalKMeans : Chooses k without silhouettes.
    silhouette_score : The score of one model.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(n_clusters=3, separation=5, random_state=0).X
    >>> fmk.select_k(X, range(2, 6), random_state=0).best_k
    3
    """
    ks = [whole_number("each of k_values", k, least=2) for k in _listed("k_values", k_values)]
    _refuse(params, "n_clusters", "select_k takes it from k_values")
    estimators = [FunctionalKMeans(k, **params) for k in ks]
    curves = training_curves(estimators[0], X)
    largest = Plan.for_clusters(vars(estimators[ks.index(max(ks))]), curves)
    if largest.search.start is not None and len(set(ks)) > 1:
        raise ValueError("an array as init fixes the number of clusters; leave init out")
    chooses = largest.distance.chooses_p or largest.chooses_features
    asked = replace(largest, k_candidates=candidates_for_k(ks))
    sweep = Pipeline(curves, asked)
    sample = sample_of(sweep.valid.curves, sample_size, asked.seed)
    decided = sweep.decide(asked) if chooses else None
    plan = decided.plan if decided else largest
    scores, clearest = np.empty(len(ks)), None
    for at, k in enumerate(ks):
        if decided and k == plan.n_clusters:
            fit = sweep.fit(decided)
            clearest = at if decided.choice and decided.choice.has_clusters else None
        else:
            fit = sweep.fit_plan(plan.with_search(n_clusters=k, known=None, guess=None))
        estimators[at].set_params(features=plan.features.name)
        if asked.distance.chooses_p:
            estimators[at].set_params(
                p=plan.distance.p, channel_weights=plan.distance.channel_weights
            )
        estimators[at].__fmk_hold__(replace(fit, selection=None))
        scores[at] = silhouettes(fit.model, sample, plan.verbose).mean()
    is_tied = clearest is not None and scores[clearest] >= scores.max() - _TIED_SILHOUETTES
    highest = max(range(len(ks)), key=lambda at: (scores[at], -ks[at]))
    best = clearest if clearest is not None and is_tied else highest
    return KSelection(ks[best], np.array(ks), scores, estimators)


@serial_blas()
def sweep_p(X: CurvesLike, p_values: Iterable[float], y: Any = None, **params: Any) -> PSweep:
    """Fit several values of p and, given the true classes, measure the error of each fit.

    Parameters
    ----------
    X : curves
        The training curves.
    p_values : iterable of float
        The values to try.
    y : array of shape (n_curves,), optional
        Each curve's class. It only scores the fits, none of which sees it.
    **params
        Any parameter of `FunctionalKMeans` but `p`.

    Returns
    -------
    PSweep
        Every p's model and error, and the errors of the other metrics.

    See Also
    --------
    fmk.plot.p_sweep : Draws the result.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_paper_case("iv", random_state=0)
    >>> fmk.sweep_p(X, [0.01, 100], y, random_state=0).errors.round(1)
    array([0.5, 0. ])
    """
    ps = [real_number("each of p_values", p, positive=True) for p in _listed("p_values", p_values)]
    _refuse(params, "p", "sweep_p takes it from p_values")
    if params.pop("metric", "mahalanobis") != "mahalanobis":
        raise ValueError("only metric='mahalanobis' has a p to sweep; leave metric out")
    if is_auto(params.get("features")) or len(candidates_for_k(params.get("n_clusters", 2))) > 1:
        raise ValueError(
            "sweep_p compares p alone; give it one n_clusters, and features other than 'auto'"
        )
    estimators = [FunctionalKMeans(p=p, **params) for p in ps]
    curves = training_curves(estimators[0], X)
    plan = replace(Plan.for_clusters(vars(estimators[0]), curves), warns_of_p=False)
    if y is not None:
        match_labels(y, np.zeros(len(curves), int))  # bad classes fail before the work, not after
    plan = replace(plan, k_candidates=None)
    sweep = Pipeline(curves, plan)
    for estimator, p in zip(estimators, ps, strict=True):
        estimator.__fmk_hold__(sweep.fit_plan(plan.with_distance(p=p)))
    if y is None:
        return PSweep(np.array(ps), estimators, None, {})

    def error(labels: Array) -> float:
        return 1 - match_labels(np.asarray(y)[labels >= 0], labels[labels >= 0]).accuracy

    baselines = {"l2": error(sweep.fit_plan(plan.with_distance(metric="l2")).labels)}
    # The truncated metric cannot measure curves with gaps.
    if estimators[0].eigenvalues_.size >= plan.distance.n_components and not plan.allows_gaps:
        baselines["truncated"] = error(
            sweep.fit_plan(plan.with_distance(metric="truncated")).labels
        )
    errors = np.array([error(estimator.labels_) for estimator in estimators])
    return PSweep(np.array(ps), estimators, errors, baselines)


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) else []
    if not listed:
        raise ValueError(f"{name} must be a sequence of at least one value; got {values!r}")
    return listed


def _refuse(params: dict[str, Any], name: str, reason: str) -> None:
    if name in params:
        raise ValueError(f"leave {name} out: {reason}")
