"""Whether each cluster would survive another sample (Hennig, 2007)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._data.curves import Curves
from .._data.layout import Layout
from .._distance.cholesky import root
from .._distance.products import inner_products
from .._distance.spectrum import EPSILON
from .._model.model import Model
from .._runtime.blas import serial_blas
from .._runtime.native import core
from .._runtime.threads import map_in_order
from .._runtime.types import Array, Floats, Labels, Progress
from .._search.settings import SearchSettings
from .._search.table import search_table
from .profiles import stratified_sample

# The resamples are drawn from about so many curves, and at least so many of each cluster.
_SAMPLE_SIZE, _LEAST_PER_CLUSTER = 1500, 24
# Each refit gets this share of a fit's starts.
_SHARE_OF_STARTS = 0.25


def stability_sample(labels: Labels, sizes: Array, rng: np.random.Generator) -> Array:
    """Clusters are sampled in proportion to their sizes, except that none is left with too few."""
    counts = np.ceil(sizes * (_SAMPLE_SIZE / max(sizes.sum(), 1))).clip(_LEAST_PER_CLUSTER)
    return stratified_sample(labels, counts.astype(int), rng)


@serial_blas
def stability(
    model: Model,
    sample: Curves,
    labels: Labels,
    sizes: Array,
    seeds: Sequence[int],
    progress: Progress,
) -> Floats:
    """Each cluster's mean Jaccard index with its best match, over a bootstrap refit for each seed.

    The distance stays that of the model, and the search starts afresh. `sizes` are those of the
    whole clusters, of which `sample` and its `labels` may be a part.
    """
    k, n = model.n_clusters, len(sample)
    points = model.embed(sample)
    if points.shape[1] > n:  # the same distances fit into fewer coordinates
        products = inner_products(points, sample.n_threads)
        points = root(products, 64 * EPSILON * products.diagonal().max())
    points = points if points.size else np.zeros((n, 1))
    weights = (sizes / np.bincount(labels, minlength=k).clip(1))[labels]
    magnitude = float(np.abs(points).max())

    def refit(seed: int) -> Floats:
        copies = np.bincount(np.random.default_rng(seed).integers(n, size=n), minlength=n)
        drawn = np.flatnonzero(copies)
        resample = Curves(
            points[drawn], Layout.of_vectors(points.shape[1]), 1, (copies * weights)[drawn]
        )
        table = core.ScoreTable(drawn.size, points.shape[1], magnitude)
        table.store(0, resample.values)
        settings = SearchSettings(min(k, drawn.size), seed)
        n_init = math.ceil(_SHARE_OF_STARTS * settings.n_starts(n, points.shape[1]))
        found = search_table(table, resample, replace(settings, n_init=n_init)).labels
        return _best_jaccard(labels[drawn], found, weights[drawn], k)

    indices = []
    for found in map_in_order(refit, seeds, sample.n_threads):
        indices.append(found)
        progress(len(indices) / len(seeds))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(indices, axis=0) / np.isfinite(indices).sum(axis=0))


def _best_jaccard(labels: Labels, found: Labels, weights: Floats, k: int) -> Floats:
    """NaN for a cluster that the resample has missed."""
    shared = np.bincount(labels * k + found, weights, k * k).reshape(k, k)
    own = shared.sum(axis=1, keepdims=True)
    either = (own + shared.sum(axis=0) - shared).clip(np.finfo(float).tiny)
    return np.where(own[:, 0] > 0, (shared / either).max(axis=1), np.nan)
