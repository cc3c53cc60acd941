"""Whether each cluster would survive another sample (Hennig, 2007)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves, spread_positions, weights_or_ones
from .._data.sample import Sample
from .._distance.settings import DistanceSettings
from .._fit.choosing import decide
from .._fit.clustering import cluster
from .._fit.plan import Plan
from .._model.model import Model
from .._runtime.checks import is_auto
from .._runtime.threads import on_threads
from .._runtime.types import Array, Floats, Labels, Progress
from .._search.settings import SearchSettings
from .._select.survey import spectrum_of
from .._steps.gaps import gappy_positions
from .._steps.imputation import imputation_sample_size, learn_imputer
from .._steps.representation import Representation
from .profiles import stratified_sample

# The resamples are drawn from about so many curves, and at least so many of each cluster.
_SAMPLE_SIZE, _LEAST_PER_CLUSTER = 2000, 24
# Each refit gets this share of a fit's starts.
_SHARE_OF_STARTS = 0.25


def stability_sample(labels: Labels, k: int, rng: np.random.Generator) -> Array:
    """Clusters are sampled in proportion to their sizes, except that none is left with too few."""
    sizes = np.bincount(labels[labels >= 0], minlength=k)
    counts = np.ceil(sizes * (_SAMPLE_SIZE / max(sizes.sum(), 1))).clip(_LEAST_PER_CLUSTER)
    return stratified_sample(labels, counts.astype(int), rng)


def sample_weights(sample: Curves, labels: Labels, sizes: Array) -> Floats:
    """Weights of at most 1, under which each cluster's sampled curves stand for its size."""
    weights = weights_or_ones(sample)
    weights = weights * sizes[labels] / np.bincount(labels, weights)[labels]
    return np.asarray(weights / weights.max())


def blind_features(model: Model, sample: Curves) -> Curves:
    """What the distance compares, with any gaps filled in a way that knows no clusters."""
    curves = model.normalized(sample)
    if model.filler and gappy_positions(curves).size:
        some = curves.take(spread_positions(len(curves), imputation_sample_size(curves.layout)))
        return learn_imputer(some, model.normalizer)(curves)
    return model.features(curves)


def stability(
    plan: Plan,
    features: Curves,
    labels: Labels,
    weights: Floats,
    seeds: Sequence[int],
    progress: Progress,
) -> Floats:
    """Each cluster's mean Jaccard index with its best match, over a bootstrap refit for each seed.

    A refit keeps the model's steps and its p, and finds the covariance and the clusters afresh. A
    cluster of one curve matches itself whenever it is drawn, which tells nothing, and so gets NaN.
    """
    k, n, n_threads = plan.n_clusters, len(features), features.n_threads
    # Rounding leaves the weights of a proportional sample slightly unequal.
    features = replace(
        features, n_threads=1, weights=NO_WEIGHTS if weights.min() > 0.9 else weights
    )
    n_init = math.ceil(_SHARE_OF_STARTS * plan.search.native().n_starts(n, features.layout.size))

    def refit(seed: int) -> Floats:
        # A curve that is drawn twice counts once, as Hennig advises: copies make clusters of their
        # own.
        drawn = np.unique(np.random.default_rng(seed).integers(n, size=n))
        own_plan = plan.with_search(n_clusters=min(k, drawn.size), seed=seed, n_init=n_init)
        if plan.distance.metric == "truncated":
            own_plan = _within_rank(own_plan, features.take(drawn))
        resample = Representation.of(Sample.draw(features.take(drawn), seed))
        found = cluster(decide([resample], own_plan)).clusters.labels
        return _best_jaccard(labels[drawn], found, weights[drawn], k)

    indices = []
    for found in on_threads(refit, seeds, n_threads):
        indices.append(found)
        progress(len(indices) / len(seeds))
    with np.errstate(invalid="ignore"):
        means = np.nansum(indices, axis=0) / np.isfinite(indices).sum(axis=0)
    return np.where(np.bincount(labels, minlength=k) > 1, means, np.nan)


def _within_rank(plan: Plan, resample: Curves) -> Plan:
    """A resample has fewer distinct curves, and so may have fewer components than the model."""
    rank = spectrum_of(resample, plan.distance)[0].size
    if not rank:
        return plan.with_distance(metric="l2")
    return plan.with_distance(n_components=min(plan.distance.n_components, rank))


def _best_jaccard(labels: Labels, found: Labels, weights: Floats, k: int) -> Floats:
    """NaN for a cluster that the resample has missed."""
    shared = np.bincount(labels * k + found, weights, k * k).reshape(k, k)
    own = shared.sum(axis=1, keepdims=True)
    either = (own + shared.sum(axis=0) - shared).clip(np.finfo(float).tiny)
    return np.where(own[:, 0] > 0, (shared / either).max(axis=1), np.nan)


def refit_plan(model: Model, params: Mapping[str, Any]) -> Plan:
    """The plan of a refit on the model's features, from its estimator's parameters."""
    distance = replace(DistanceSettings.from_params(params), p=model.space.p)
    if is_auto(distance.channel_weights):
        distance = replace(distance, channel_weights=model.channel_weights)
    search, is_low_rank = SearchSettings(model.n_clusters, seed=0), model.space.is_low_rank
    return Plan(model.features.distance(distance), search, may_be_low_rank=is_low_rank)
