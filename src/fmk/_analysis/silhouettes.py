"""Silhouettes under a fitted model's distance."""

import numpy as np

from .._data.curves import Curves, Source
from .._data.sample import Sample
from .._model.model import Model
from .._read.read import in_memory
from .._runtime.checks import draw_seed, whole_number
from .._runtime.native import core
from .._runtime.progress import progress_bar
from .._runtime.types import Floats, Seed


def sample_of(curves: Source, sample_size: int | None, random_state: Seed) -> Curves:
    if sample_size is None or whole_number("sample_size", sample_size, least=2) >= len(curves):
        return in_memory(curves)
    return Sample.draw(curves, draw_seed(random_state), sample_size).curves(sample_size)


def silhouettes(model: Model, curves: Curves, verbose: bool) -> Floats:
    """Outliers are members of no cluster, and get 0."""
    out = np.zeros(len(curves))
    kept = np.flatnonzero(~model.is_outlier(curves))
    curves = model.compared(curves).take(kept)
    labels = model.centres.assign(curves)
    if (n_labels := np.unique(labels).size) < 2:
        raise ValueError(
            f"silhouettes compare clusters, but these {len(curves)} curves fall in {n_labels}; "
            "fit at least 2 clusters, or pass more curves"
        )
    with progress_bar("silhouettes", verbose) as progress:
        out[kept] = core.silhouettes(model.space.embed(curves), labels, curves.n_threads, progress)
    return out
