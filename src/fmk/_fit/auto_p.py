"""Chooses p without labels. docs/choosing-p.md gives the reasons and the limits.

Each candidate p is scored by how much emptier the borders between the curves' clusters are than in
clusterless samples with the same eigenvalues, and by how evenly the clusters share the curves.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._distance.covariance import Covariance
from .._distance.gram import Gram
from .._distance.moments import Deviations, degrees_of_freedom, mean_curve
from .._distance.spectrum import effective_dimension, eigenpairs
from .._input.sampling import sample_indices
from .._runtime.native import core
from .._runtime.progress import progress_bar
from .._runtime.threads import map_in_order
from .._runtime.types import Array, Floats
from .clarity import crowding, evenness
from .plan import Plan
from .search import gram_start_cost

Evidence: TypeAlias = dict[str, Array]

# The cost is cubic in the sample, and a few hundred curves show all but faint clusters.
_SAMPLE_SIZE, _LARGEST_SAMPLE = 512, 2048
# Enough to know the null's deviation to a fifth.
_N_NULLS = 12
# High, since it is the best of many candidates, each with a deviation from few nulls.
_LEAST_Z = 4.0
# Clusters seldom change between dimensions this close.
_DIMENSION_STEP = 1.3
# p times the first eigenvalue, at which every weight is within 1% of L2's.
_NEARLY_L2 = 0.01
# Beyond these shares of the number of curves, or of the limit, the curves are near a simplex.
_MOST_OF_CURVES, _MOST_OF_LIMIT = 0.7, 0.95
# The arithmetic for a clustering in the test, and for the one that is scored.
_QUICK_BUDGET, _THOROUGH_BUDGET = 2_000_000, 100_000_000
# Eigenvalues below this share of the first are mostly rounding.
_NEGLIGIBLE = 1e-12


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


def choose_p(whole: Covariance, plan: Plan) -> tuple[float, Evidence]:
    k, seed, rng = plan.n_clusters, plan.seed, np.random.default_rng(plan.seed)
    rows: list[_Findings] = []
    for size in _sample_sizes(len(whole.curves), k) if k > 1 else []:
        eigenvalues, scores = _sample_spectrum(whole, size, rng)
        if len(scores) < 2 * k:
            continue
        nulls = [_clusterless(scores.shape, rng) for _ in range(_N_NULLS)]
        candidates = _candidates(eigenvalues, len(scores))
        weigh = partial(_weigh, eigenvalues, scores, nulls, k, seed)
        with progress_bar("choosing p", plan.verbose) as progress:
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
    return {
        name: np.array([getattr(row, name) for row in rows]) for name in _Findings.__annotations__
    }


def _sample_sizes(n: int, k: int) -> list[int]:
    """Clusters that are too faint for the first sample may show in one twice as large."""
    first = max(_SAMPLE_SIZE, 4 * k)
    return sorted({min(size, n, _LARGEST_SAMPLE) for size in (first, 2 * first)})


def _sample_spectrum(
    whole: Covariance, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The eigenvalues and orthonormal scores of a sample of distinct curves."""
    sample = whole.curves.take(sample_indices(whole.curves, size, rng))
    # Copies of a curve would pass for a perfect cluster.
    distinct = {hash(row.tobytes()): i for i, row in enumerate(sample.rows())}
    sample = replace(sample.take(np.fromiter(distinct.values(), int)), weights=np.empty(0))
    deviations = Deviations(
        whole.deviations.quadrature, mean_curve(sample), degrees_of_freedom(sample)
    )
    squares, vectors = eigenpairs(Gram(sample, deviations).products)
    kept = squares > _NEGLIGIBLE * squares[0]
    return squares[kept] / deviations.degrees_of_freedom, vectors[kept].T


def _clusterless(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    draws = rng.standard_normal(shape)
    return np.linalg.qr(draws - draws.mean(axis=0))[0]


def _candidates(eigenvalues: Floats, n: int) -> list[float]:
    """From nearly L2, in even steps of the effective dimension, until the curves near a simplex."""
    relative = eigenvalues / eigenvalues[0]
    ladder = _NEARLY_L2 * np.logspace(0, 14, 561)
    dimensions = effective_dimension(relative / (relative + 1 / ladder[:, np.newaxis]))
    highest = max(dimensions[0], min(_MOST_OF_CURVES * n, _MOST_OF_LIMIT * dimensions[-1]))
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
    n_quick = min(max(_QUICK_BUDGET // start_cost, 3), 200)
    by_chance = [cluster(null, n_quick) for null in nulls]
    separations = np.array([null.separation for null in by_chance])
    null_mean, null_std = separations.mean(), separations.std(ddof=1)
    crowdings = np.array([null.crowding for null in by_chance])

    # The final fit searches hard, and may find clusters of outliers that a quick search misses.
    best = cluster(scores, min(max(_THOROUGH_BUDGET // start_cost, 3), 1000))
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
