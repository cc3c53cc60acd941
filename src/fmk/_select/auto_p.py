"""Chooses p without labels. docs/choosing-p.md gives the reasons and the limits.

Each candidate p is scored by how much emptier the borders between the curves' clusters are than in
clusterless samples with the same eigenvalues, and by how evenly the clusters share the curves.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._data.curves import Curves
from .._data.sample import Sample
from .._distance.moments import Deviations, degrees_of_freedom, mean_curve
from .._distance.products import inner_products
from .._distance.quadrature import Quadrature
from .._distance.spectrum import effective_dimension, principal_scores
from .._runtime.progress import progress_bar
from .._runtime.threads import map_in_order
from .._runtime.types import Array, Floats, Progress
from .trials import Trials

Evidence: TypeAlias = dict[str, Array]

# The cost is cubic in the sample, and a few hundred curves show all but faint clusters.
_SAMPLE_SIZE, _LARGEST_SAMPLE = 512, 2048
# Enough nulls to know their deviation to a fifth. That and their crowding change slowly with p, so
# a candidate pools its own with those of two neighbours on each side.
_N_NULLS, _N_NEIGHBOURS = 15, 2
# Small samples take more, until they hold enough curves to know their crowding to a hundredth.
_NULL_CURVES = 1800
# High, since it is the best of many candidates, each with a deviation from few nulls.
_LEAST_Z = 4.0
# The thorough test costs about as much as all the quick ones together.
_N_RETESTED = 2
# Clusters seldom change between dimensions this close.
_DIMENSION_STEP = 1.3
# p times the first eigenvalue, at which every weight is within 1% of L2's.
_NEARLY_L2 = 0.01
# Beyond these shares of the number of curves, or of the limit, the curves are near a simplex.
_MOST_OF_CURVES, _MOST_OF_LIMIT = 0.7, 0.95


_COLUMNS = (
    *("p", "dimension", "separation", "null_mean", "null_std", "z"),
    *("crowding", "null_crowding", "evenness", "score", "score_error"),
)


def choose_p(
    sample: Sample, quadrature: Quadrature, k: int, seed: int, verbose: bool
) -> tuple[float, Evidence]:
    n_threads = sample.source.n_threads
    evidence = {name: np.empty(0) for name in _COLUMNS}
    for size in _sample_sizes(sample.population, k):
        eigenvalues, scores = _sample_spectrum(sample.curves(size), quadrature)
        n = scores.shape[1]
        if k == 1 or not eigenvalues.size:
            break
        if n < 2 * k:
            continue
        trials = Trials(eigenvalues, scores, ladder_of_p(eigenvalues, n), k, seed, n_threads)
        with progress_bar("choosing p", verbose) as progress:
            evidence = _survey(trials, n_threads, progress)
            if _shows_clusters(trials, evidence, n_threads):
                return _smallest_of_the_best(evidence), evidence
    if evidence["p"].size:
        return float(evidence["p"][0]), evidence
    return _NEARLY_L2 / float(eigenvalues[0] if eigenvalues.size else 1), evidence


def _survey(trials: Trials, n_threads: int, progress: Progress) -> Evidence:
    """Every candidate, with a few quick nulls. The costliest go first, to keep threads busy."""
    rungs = np.arange(len(trials.candidates))
    n_nulls = math.ceil(_N_NULLS / min(rungs.size, 2 * _N_NEIGHBOURS + 1))
    n_nulls = max(n_nulls, min(_NULL_CURVES // trials.n, _N_NULLS // 2))

    def attempt(rung: int) -> tuple[Any, ...]:
        return *trials.of_curves(rung), [trials.of_null(rung, at) for at in range(n_nulls)]

    found: list[tuple[Any, ...]] = []
    for outcomes in map_in_order(attempt, range(rungs.size)[::-1], n_threads):
        found.insert(0, outcomes)
        progress(len(found) / rungs.size)
    separation, quick, partitions, nulls = map(np.array, zip(*found, strict=True))
    crowding, evenness = trials.clarity(list(partitions)).T
    is_near = np.abs(rungs[:, np.newaxis] - rungs) <= _N_NEIGHBOURS
    pooled = is_near @ nulls.var(axis=1, ddof=1) / is_near.sum(axis=1, keepdims=True)
    null_mean, (null_std, crowding_std) = nulls[..., 0].mean(axis=1), np.sqrt(pooled).T
    null_crowding = _on_local_parabolas(nulls[..., 1].mean(axis=1), is_near)
    # The test is fair only if curves and nulls get the same effort.
    test = (separation, null_mean, null_std, _z(quick, null_mean, null_std))
    score, error = (null_crowding - crowding) * evenness, crowding_std / _N_NULLS**0.5 * evenness
    columns = (
        trials.candidates,
        trials.dimensions,
        *test,
        crowding,
        null_crowding,
        evenness,
        score,
        error,
    )
    return dict(zip(_COLUMNS, columns, strict=True))


def _on_local_parabolas(values: Floats, is_near: Array) -> Floats:
    """Each value as a parabola through it and its neighbours has it."""
    offsets = np.arange(values.size) - np.arange(values.size)[:, np.newaxis]
    designs = np.stack([is_near * offsets**power for power in range(3)], axis=-1)
    intercepts: Floats = np.linalg.pinv(designs)[:, 0] @ values
    return intercepts


def _shows_clusters(trials: Trials, evidence: Evidence, n_threads: int) -> bool:
    """Where the quick test fails, the most promising candidates get a thorough one."""
    promise = _z(evidence["separation"], evidence["null_mean"], evidence["null_std"])
    for rung in np.argsort(-promise)[:_N_RETESTED].tolist():
        if evidence["z"].max() > _LEAST_Z or promise[rung] < _LEAST_Z - 1:
            break
        attempt = partial(trials.of_null, rung, thorough=True)
        nulls, separation = [], evidence["separation"][rung]
        for null, _ in map_in_order(attempt, range(_N_NULLS), n_threads):
            nulls.append(null)
            if len(nulls) >= _N_NULLS // 3 and max(nulls) >= separation:
                break  # z can no longer exceed the root of the number of nulls
        mean, std = np.mean(nulls), np.std(nulls, ddof=1)
        evidence["null_mean"][rung], evidence["null_std"][rung] = mean, std
        evidence["z"][rung] = _z(separation, mean, std)
    return bool(evidence["z"].max() > _LEAST_Z)


def _z(separation: Any, null_mean: Any, null_std: Any) -> Any:
    return (separation - null_mean) / np.maximum(null_std, 1e-9)


def _smallest_of_the_best(evidence: Evidence) -> float:
    """A p is safe only if its neighbours do well too, and a smaller one has fewer local minima."""
    smoothed = np.convolve(np.pad(evidence["score"], 1, "edge"), [0.25, 0.5, 0.25], mode="valid")
    best = smoothed.argmax()
    is_tied = smoothed >= smoothed[best] - evidence["score_error"][best]
    return float(evidence["p"][is_tied.argmax()])


def _sample_sizes(n: int, k: int) -> list[int]:
    """Clusters that are too faint for the first sample may show in one twice as large."""
    first = max(_SAMPLE_SIZE, 4 * k)
    return sorted({min(size, n, _LARGEST_SAMPLE) for size in (first, 2 * first)})


def _sample_spectrum(sample: Curves, quadrature: Quadrature) -> tuple[Floats, Floats]:
    """The eigenvalues and orthonormal scores, a row a component, of a sample of distinct curves."""
    # Copies of a curve would pass for a perfect cluster.
    counts = quadrature.main > 0
    distinct = {hash(row[counts].tobytes()): i for i, row in enumerate(sample.rows())}
    sample = replace(sample.take(np.fromiter(distinct.values(), int)), weights=np.empty(0))
    deviations = Deviations(quadrature, mean_curve(sample), degrees_of_freedom(sample))
    rows, is_wide = deviations.all_rows(sample), len(sample) <= sample.layout.size
    products = inner_products(rows if is_wide else rows.T, sample.n_threads)
    deviations.check_range(products.diagonal() / deviations.degrees_of_freedom, sample)
    squares, scores = principal_scores(rows, products)
    return squares / deviations.degrees_of_freedom, scores


def ladder_of_p(eigenvalues: Floats, n: int) -> Floats:
    """From nearly L2, in even steps of the effective dimension, until the curves near a simplex."""
    relative = eigenvalues / eigenvalues[0]
    ladder = _NEARLY_L2 * np.logspace(0, 14, 561)
    dimensions = effective_dimension(relative / (relative + 1 / ladder[:, np.newaxis]))
    highest = max(dimensions[0], min(_MOST_OF_CURVES * n, _MOST_OF_LIMIT * dimensions[-1]))
    n_steps = int(np.log(highest / dimensions[0]) / np.log(_DIMENSION_STEP))
    targets = dimensions[0] * _DIMENSION_STEP ** np.arange(n_steps + 1)
    rungs = np.unique(np.searchsorted(np.maximum.accumulate(dimensions), targets))
    candidates: Floats = ladder[rungs] / eigenvalues[0]
    return candidates
