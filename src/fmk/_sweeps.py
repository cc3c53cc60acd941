"""Fits over a range of k or of p, each from one decomposition."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median_low
from typing import Any

import numpy as np

from ._auto_p import choose_p
from ._blas import serial_blas
from ._checks import real_number, whole_number
from ._distance.decomposition import Decomposition
from ._distance.settings import DistanceSettings
from ._input.read import in_memory
from ._kmeans import FunctionalKMeans
from ._matching import match_labels
from ._silhouette import sample_of, silhouettes_of
from ._types import Array, CurvesLike, Floats


@dataclass(frozen=True)
class KSelection:
    """The result of `select_k`. The sequences follow `k_values`."""

    best_k: int
    k_values: Array
    scores: Floats
    """Mean silhouettes."""
    models: list[FunctionalKMeans]

    @property
    def best_model(self) -> FunctionalKMeans:
        """The model with `best_k` clusters."""
        return self.models[int(self.scores.argmax())]


@dataclass(frozen=True)
class PSweep:
    """The result of `sweep_p`. The sequences follow `p_values`."""

    p_values: Floats
    models: list[FunctionalKMeans]
    errors: Floats | None
    """The share of curves in the wrong cluster; None without `y`."""
    baseline_errors: dict[str, float]
    """The same for "l2" and, where the rank allows, "truncated"; empty without `y`."""


@serial_blas
def select_k(
    X: CurvesLike, k_values: Iterable[int], *, sample_size: int | None = None, **params: Any
) -> KSelection:
    """Fit each k, and pick the one with the highest mean silhouette.

    `params` go to `FunctionalKMeans`, and `sample_size` to `silhouette_score`. Silhouettes compare
    only under one distance, so with ``p="auto"`` every k uses the median of the choices for each.
    """
    ks = [whole_number("each of k_values", k, least=2) for k in _listed("k_values", k_values)]
    _refuse(params, "n_clusters", "select_k takes it from k_values")
    models = [FunctionalKMeans(k, **params) for k in ks]
    distance = DistanceSettings.of(models[0])
    curves = models[0]._read_training(X, None)
    searches = [model._search_settings(curves) for model in models]
    sample = in_memory(sample_of(curves, sample_size, searches[0].seed))

    decomposition = Decomposition(curves, distance)
    p = distance.p
    if distance.chooses_p:
        verbose = models[0].verbose
        p = median_low(choose_p(decomposition, s.n_clusters, s.seed, verbose)[0] for s in searches)
        for model in models:
            model.set_params(p=p)
    space = decomposition.space(distance, p)
    for model, search in zip(models, searches, strict=True):
        model._cluster(curves, decomposition, space, search)
    scores = np.array([silhouettes_of(model, sample).mean() for model in models])
    return KSelection(ks[scores.argmax()], np.array(ks), scores, models)


@serial_blas
def sweep_p(X: CurvesLike, p_values: Iterable[float], y: Any = None, **params: Any) -> PSweep:
    """Fit each p and, given the true classes `y`, measure each fit's error. No fit sees `y`.

    `params` go to `FunctionalKMeans`; `n_clusters` is 2 unless given.
    """
    ps = [real_number("each of p_values", p, positive=True) for p in _listed("p_values", p_values)]
    _refuse(params, "p", "sweep_p takes it from p_values")
    if params.pop("metric", "mahalanobis") != "mahalanobis":
        raise ValueError("only metric='mahalanobis' has a p to sweep; leave metric out")
    template = FunctionalKMeans(**params)
    distance = DistanceSettings.of(template)
    curves = template._read_training(X, None)
    search = template._search_settings(curves)
    if y is not None:
        match_labels(y, np.zeros(len(curves), int))  # bad classes fail before the work, not after
    decomposition = Decomposition(curves, distance)

    def fitted(**choice: Any) -> FunctionalKMeans:
        model = FunctionalKMeans(**params, **choice)
        settings = DistanceSettings.of(model)
        space = decomposition.space(settings, settings.p, warn=False)
        return model._cluster(curves, decomposition, space, search)

    def error(model: FunctionalKMeans) -> float:
        return 1 - match_labels(y, model.labels_).accuracy

    models = [fitted(p=p) for p in ps]
    if y is None:
        return PSweep(np.array(ps), models, None, {})
    baselines = {"l2": error(fitted(metric="l2"))}
    if decomposition.variance(distance.n_components) > 0:
        baselines["truncated"] = error(fitted(metric="truncated"))
    return PSweep(np.array(ps), models, np.array([error(model) for model in models]), baselines)


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) else []
    if not listed:
        raise ValueError(f"{name} must be a sequence of at least one value; got {values!r}")
    return listed


def _refuse(params: dict[str, Any], name: str, reason: str) -> None:
    if name in params:
        raise ValueError(f"leave {name} out: {reason}")
