"""Whether each cluster would survive another sample (Hennig, 2007)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._distance.settings import DistanceSettings
from .._fit.plan import Plan
from .._fit.training import Training
from .._model.model import Model
from .._read.read import in_memory
from .._runtime.blas import serial_blas
from .._runtime.threads import map_in_order
from .._runtime.types import Array, Floats, Labels, Progress
from .._search.settings import SearchSettings
from .profiles import stratified_sample

# The resamples are drawn from about so many curves, and at least so many of each cluster.
_SAMPLE_SIZE, _LEAST_PER_CLUSTER = 2000, 24
# Each refit gets this share of a fit's starts.
_SHARE_OF_STARTS = 0.25


def stability_sample(labels: Labels, sizes: Array, rng: np.random.Generator) -> Array:
    """Clusters are sampled in proportion to their sizes, except that none is left with too few."""
    counts = np.ceil(sizes * (_SAMPLE_SIZE / max(sizes.sum(), 1))).clip(_LEAST_PER_CLUSTER)
    return stratified_sample(labels, counts.astype(int), rng)


@serial_blas
def stability(
    model: Model,
    plan: Plan,
    sample: Curves,
    labels: Labels,
    sizes: Array,
    seeds: Sequence[int],
    progress: Progress,
) -> Floats:
    """Each cluster's mean Jaccard index with its best match, over a bootstrap refit for each seed.

    A refit keeps the model's steps and its p, and finds the covariance and the clusters afresh.
    `sizes` are those of the whole clusters, of which `sample` and its `labels` may be a part.
    """
    k, n = model.n_clusters, len(sample)
    features = replace(in_memory(model.features(sample)), n_threads=1)
    weights = (sizes / np.bincount(labels, minlength=k).clip(1))[labels]
    # With weights of at most 1, Hartigan's method weighs up the move of a whole curve.
    weights /= weights.max()
    # Rounding leaves the weights of a proportional sample slightly unequal.
    features = features.weighted(NO_WEIGHTS if weights.min() > 0.9 else weights)
    n_init = math.ceil(_SHARE_OF_STARTS * plan.search.n_starts(n, features.layout.size))

    def refit(seed: int) -> Floats:
        # A curve that is drawn twice counts once, as Hennig advises: copies make clusters of their
        # own.
        drawn = np.unique(np.random.default_rng(seed).integers(n, size=n))
        own_plan = plan.with_search(n_clusters=min(k, drawn.size), seed=seed, n_init=n_init)
        found = Training.on(features.take(drawn), None).fit(own_plan).labels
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


def refit_plan(model: Model, params: Mapping[str, Any]) -> Plan:
    """The plan of a refit on the model's features, from its estimator's parameters."""
    distance = DistanceSettings.from_params(params)
    # The scales of shape features hold the channel weights.
    weights = None if model.shape else distance.channel_weights
    distance = replace(distance, p=model.space.p, channel_weights=weights)
    return Plan(distance, SearchSettings(model.n_clusters, seed=0), "values")
