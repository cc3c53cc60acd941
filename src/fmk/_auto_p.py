"""Chooses p without labels. docs/choosing-p.md gives the reasons and the limits.

Each candidate p is scored by how much emptier the borders between the curves' clusters are than in
clusterless samples with the same eigenvalues, and by how evenly the clusters share the curves.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ._clarity import crowding, evenness
from ._distance.decomposition import Decomposition, effective_dimension
from ._distance.gram import Gram
from ._distance.moments import Deviations, degrees_of_freedom, mean_curve
from ._native import core
from ._progress import progress_bar
from ._sampling import sample_indices
from ._search import gram_start_cost
from ._threads import map_in_order
from ._types import Array, Floats

Evidence: TypeAlias = dict[str, Array]

_SAMPLE_SIZE, _LARGEST_SAMPLE = 512, 2048
_N_NULLS = 12
# High, since it is the best of many candidates, each with a deviation from few nulls.
_LEAST_Z = 4.0
_DIMENSION_STEP = 1.3
_NEARLY_L2 = 0.01


class _Findings(NamedTuple):
    """One row of the evidence."""

    p: float
    dimension: float
    separation: float
    null_mean: float
    null_std: float
    z: float
    crowding: float
    null_crowding: float
    evenness: float
    score: float
    score_error: float


class _Clustering(NamedTuple):
    separation: float
    crowding: float
    evenness: float


def choose_p(whole: Decomposition, k: int, seed: int, verbose: bool) -> tuple[float, Evidence]:
    rng = np.random.default_rng(seed)
    rows: list[_Findings] = []
    for size in _sample_sizes(len(whole.curves), k) if k > 1 else []:
        eigenvalues, scores = _sample_spectrum(whole, size, rng)
        if len(scores) < 2 * k:
            continue
        nulls = [_clusterless(scores.shape, rng) for _ in range(_N_NULLS)]
        candidates = _candidates(eigenvalues, len(scores))
        weigh = partial(_weigh, eigenvalues, scores, nulls, k, seed)
        with progress_bar("choosing p", verbose) as progress:
            rows = []
            for row in map_in_order(weigh, candidates, whole.curves.n_threads):
                rows.append(row)
                progress(len(rows) / len(candidates))
        if any(row.z > _LEAST_Z for row in rows):
            return _smallest_of_the_best(rows), _columns(rows)
    return rows[0].p if rows else _NEARLY_L2 / (whole.variance(1) or 1.0), _columns(rows)


def _smallest_of_the_best(rows: list[_Findings]) -> float:
    """A p is safe only if its neighbours do well too, and a smaller one has fewer local minima."""
    scores = np.pad([row.score for row in rows], 1, mode="edge")
    smoothed = np.convolve(scores, [0.25, 0.5, 0.25], mode="valid")
    best = smoothed.argmax()
    is_tied = smoothed >= smoothed[best] - rows[best].score_error
    return rows[int(is_tied.argmax())].p


def _columns(rows: list[_Findings]) -> Evidence:
    return {name: np.array([getattr(row, name) for row in rows]) for name in _Findings._fields}


def _sample_sizes(n: int, k: int) -> list[int]:
    """Clusters that are too faint for the first sample may show in one twice as large."""
    first = max(_SAMPLE_SIZE, 4 * k)
    return sorted({min(size, n, _LARGEST_SAMPLE) for size in (first, 2 * first)})


def _sample_spectrum(
    whole: Decomposition, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The eigenvalues and orthonormal scores of a sample of distinct curves."""
    sample = whole.curves.take(sample_indices(whole.curves, size, rng))
    # Copies of a curve would pass for a perfect cluster.
    distinct = {hash(row.tobytes()): i for i, row in enumerate(sample.rows())}
    sample = replace(sample.take(np.fromiter(distinct.values(), int)), weights=np.empty(0))
    deviations = Deviations(
        whole.spectrum_quadrature, mean_curve(sample), degrees_of_freedom(sample)
    )
    spectrum, scores = Gram(sample, deviations).spectrum(precise=False)
    kept = spectrum.variances > 1e-12 * spectrum.variances.max(initial=0.0)
    return spectrum.variances[kept], scores[:, kept] / np.linalg.norm(scores[:, kept], axis=0)


def _clusterless(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    draws = rng.standard_normal(shape)
    return np.linalg.qr(draws - draws.mean(axis=0))[0]


def _candidates(eigenvalues: Floats, n: int) -> list[float]:
    """From nearly L2, in even steps of the effective dimension, until the curves near a simplex."""
    relative = eigenvalues / eigenvalues[0]
    ladder = _NEARLY_L2 * np.logspace(0, 14, 561)
    dimensions = effective_dimension(relative / (relative + 1 / ladder[:, np.newaxis]))
    highest = max(dimensions[0], min(0.7 * n, 0.95 * dimensions[-1]))
    n_steps = int(np.log(highest / dimensions[0]) / np.log(_DIMENSION_STEP))
    targets = dimensions[0] * _DIMENSION_STEP ** np.arange(n_steps + 1)
    rungs = np.unique(np.searchsorted(np.maximum.accumulate(dimensions), targets))
    return [float(p) for p in ladder[rungs] / eigenvalues[0]]


def _weigh(
    eigenvalues: Floats, scores: Floats, nulls: list[Floats], k: int, seed: int, p: float
) -> _Findings:
    shares = eigenvalues / (eigenvalues + 1 / p)
    # k centres span k - 1 dimensions, which caps the sum of squares that can lie between them.
    shares /= shares[: k - 1].sum()
    start_cost = gram_start_cost(len(scores), k)

    def cluster(columns: Floats, n_starts: int) -> _Clustering:
        points = columns * np.sqrt(shares)
        found = core.search_gram(points @ points.T, core.Options(k, n_init=n_starts, seed=seed), 1)
        labels = found.labels
        return _Clustering(
            shares.sum() - found.inertia, crowding(points, labels), evenness(labels, k)
        )

    # The test is fair only if data and nulls get the same effort.
    n_quick = min(max(2_000_000 // start_cost, 3), 200)
    by_chance = [cluster(null, n_quick) for null in nulls]
    separations = np.array([null.separation for null in by_chance])
    null_mean, null_std = separations.mean(), separations.std(ddof=1)
    crowdings = np.array([null.crowding for null in by_chance])

    # The final fit searches hard, and may find clusters of outliers that a quick search misses.
    best = cluster(scores, min(max(100_000_000 // start_cost, 3), 1000))
    return _Findings(
        p=p,
        dimension=float(effective_dimension(shares)),
        separation=best.separation,
        null_mean=null_mean,
        null_std=null_std,
        z=(cluster(scores, n_quick).separation - null_mean) / max(null_std, 1e-9),
        crowding=best.crowding,
        null_crowding=crowdings.mean(),
        evenness=best.evenness,
        score=(crowdings.mean() - best.crowding) * best.evenness,
        score_error=crowdings.std(ddof=1) / len(nulls) ** 0.5 * best.evenness,
    )
