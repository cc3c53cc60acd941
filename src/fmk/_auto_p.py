"""Chooses p without labels. docs/choosing-p.md gives the reasons and the limits.

Each candidate p is scored by how far the curves' clusters stand above those of clusterless samples
with the same eigenvalues, and by how evenly they share the curves.
"""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ._distance.decomposition import Decomposition, effective_dimension
from ._distance.moments import Deviations, degrees_of_freedom, mean_curve
from ._distance.spectrum import from_gram
from ._native import core
from ._progress import progress_bar
from ._sampling import sample_indices
from ._threads import map_in_order
from ._types import Array, Floats

Evidence: TypeAlias = dict[str, Array]

_COLUMNS = ("p", "dimension", "separation", "null_mean", "null_std", "z", "evenness", "score")
_SAMPLE_SIZE, _LARGEST_SAMPLE = 512, 2048
_N_NULLS = 12
# High, since it is the best of many candidates, each with a deviation from few nulls.
_LEAST_Z = 4.0
_DIMENSION_STEP = 1.3
_NEARLY_L2 = 0.01


def choose_p(whole: Decomposition, k: int, seed: int, verbose: bool) -> tuple[float, Evidence]:
    rng = np.random.default_rng(seed)
    eigenvalues, scores = _sample_spectrum(whole, k, rng)
    if k == 1 or len(scores) < 2 * k:
        return _NEARLY_L2 / (whole.variance(1) or 1.0), {name: np.empty(0) for name in _COLUMNS}

    nulls = [_clusterless(scores.shape, rng) for _ in range(_N_NULLS)]
    candidates = _candidates(eigenvalues, len(scores))
    rows = []
    with progress_bar("choosing p", verbose) as progress:
        for row in map_in_order(
            lambda p: _weigh(p, eigenvalues, scores, nulls, k, seed),
            candidates,
            whole.curves.n_threads,
        ):
            rows.append(row)
            progress(len(rows) / len(candidates))
    evidence = dict(zip(_COLUMNS, np.array(rows).T.copy(), strict=True))
    has_clusters = evidence["z"].max() > _LEAST_Z
    return candidates[evidence["score"].argmax() if has_clusters else 0], evidence


def _sample_spectrum(
    whole: Decomposition, k: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The eigenvalues and orthonormal scores of a bounded sample of distinct curves."""
    size = min(max(_SAMPLE_SIZE, 4 * k), _LARGEST_SAMPLE)
    sample = whole.curves.take(sample_indices(whole.curves, size, rng))
    # Copies of a curve would pass for a perfect cluster.
    distinct = {hash(row.tobytes()): i for i, row in enumerate(sample.rows())}
    sample = replace(sample.take(np.fromiter(distinct.values(), int)), weights=np.empty(0))
    deviations = Deviations(
        whole.spectrum_quadrature, mean_curve(sample), degrees_of_freedom(sample)
    )
    spectrum, scores = from_gram(sample, deviations, precise=False)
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
    p: float, eigenvalues: Floats, scores: Floats, nulls: list[Floats], k: int, seed: int
) -> tuple[float, ...]:
    """One row of the evidence."""
    shares = eigenvalues / (eigenvalues + 1 / p)
    # k centres span k - 1 dimensions, which caps the sum of squares that can lie between them.
    shares /= shares[: k - 1].sum()
    n = len(scores)
    start_cost = n * (n + 50 * k)

    def cluster(columns: Floats, n_starts: int) -> tuple[float, Array]:
        points = columns * np.sqrt(shares)
        found = core.search_gram(points @ points.T, core.Options(k, n_init=n_starts, seed=seed), 1)
        return shares.sum() - found.inertia, found.labels

    # The test is fair only if data and nulls get the same effort.
    n_quick = min(max(2_000_000 // start_cost, 3), 200)
    by_chance = np.array([cluster(null, n_quick)[0] for null in nulls])
    null_mean, null_std = by_chance.mean(), by_chance.std(ddof=1)
    z = (cluster(scores, n_quick)[0] - null_mean) / max(null_std, 1e-9)

    # The final fit searches hard, and may find clusters of outliers that a quick search misses.
    separation, labels = cluster(scores, min(max(100_000_000 // start_cost, 3), 1000))
    evenness = np.exp(np.log(np.bincount(labels, minlength=k).clip(1) * k / n).mean())
    score = (separation - null_mean - null_std) * evenness
    dimension = float(effective_dimension(shares))
    return p, dimension, separation, null_mean, null_std, z, evenness, score
