"""Silhouettes under a fitted model's distance."""

from typing import Any

import numpy as np

from ._checks import draw_seed, whole_number
from ._input.read import AnyCurves, in_memory
from ._kmeans import FunctionalKMeans
from ._native import core
from ._progress import progress_bar
from ._sampling import sample_indices
from ._types import CurvesLike, Floats, Seed


def silhouette_samples(model: FunctionalKMeans, X: CurvesLike) -> Floats:
    """Return each curve's silhouette, from -1 to 1, with the clusters of ``model.predict(X)``.

    The time grows with the square of the number of curves, and the memory only linearly.
    """
    return silhouettes_of(model, _read(model, X))


def silhouette_score(
    model: FunctionalKMeans,
    X: CurvesLike,
    *,
    sample_size: int | None = None,
    random_state: Seed = None,
) -> float:
    """Return the mean silhouette, of a random `sample_size` curves among themselves if given."""
    curves = _read(model, X)
    return float(silhouettes_of(model, sample_of(curves, sample_size, random_state)).mean())


def sample_of(curves: AnyCurves, sample_size: int | None, random_state: Seed) -> AnyCurves:
    if sample_size is None or whole_number("sample_size", sample_size, least=2) >= len(curves):
        return curves
    rng = np.random.default_rng(draw_seed(random_state))
    return curves.take(sample_indices(curves, sample_size, rng))


def silhouettes_of(model: FunctionalKMeans, any_curves: AnyCurves) -> Floats:
    curves = in_memory(any_curves)
    labels = model._centres.assign(curves)
    if (n_labels := np.unique(labels).size) < 2:
        raise ValueError(
            f"silhouettes compare clusters, but these {len(curves)} curves fall in {n_labels}; "
            "fit at least 2 clusters, or pass more curves"
        )
    with progress_bar("silhouettes", model.verbose) as progress:
        return core.silhouettes(model._space.embed(curves), labels, curves.n_threads, progress)


def _read(model: Any, X: CurvesLike) -> AnyCurves:
    if not isinstance(model, FunctionalKMeans):
        raise TypeError(f"model must be a fitted FunctionalKMeans; got {type(model).__name__}")
    return model._read(X)
