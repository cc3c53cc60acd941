"""The starts of a mixture: k-means under the covariance of a single cluster."""

import numpy as np

from .._runtime.types import Floats
from .mixture import Cohort, Effort, Mixture, Run

# The starts take turns to scale that cluster's random effects by these. The first suits clusters
# that differ in level, and the last suits subjects who do so within their clusters.
_SCALES = (0.01, 0.3, 1.0)
_HARD_ROUNDS = 8
# Small cohorts have many local maxima, and their starts are cheap. Under "auto", the starts times
# the subjects are about the first number, within the other two.
_SUBJECT_STARTS, _FEWEST_STARTS, _MOST_STARTS = 60_000, 15, 60


def single_cluster(cohort: Cohort, rank: int, smoothing: float, effort: Effort) -> Run:
    # Random effects that already mix the functions reach any direction, which axes may fail to.
    loadings = np.random.default_rng(0).normal(0, 0.5 / cohort.width**0.5, (cohort.width, rank))
    start = Mixture(
        np.ones(1), np.zeros((1, cohort.width)), loadings, np.full(cohort.n_channels, 0.5)
    )
    return cohort.run([start], smoothing, effort)[0]


def runs_from_starts(
    cohort: Cohort, k: int, rank: int, smoothing: float, effort: Effort, seed: int
) -> list[Run]:
    single = single_cluster(cohort, rank, smoothing, effort)
    if k == 1:
        return [single]
    # With few random effects, subjects' own curves would be too alike to seed the clusters.
    seeding_rank = min(max(rank, 2 * cohort.n_channels), cohort.width)
    seeding = (
        single if seeding_rank == rank else single_cluster(cohort, seeding_rank, smoothing, effort)
    )
    effects = cohort.effects(seeding.mixture)[1][:, 0]
    curves = seeding.mixture.means + effects @ seeding.mixture.loadings.T
    rng, starts = np.random.default_rng([seed, k]), []
    affordable = min(max(_SUBJECT_STARTS // cohort.n_subjects, _FEWEST_STARTS), _MOST_STARTS)
    for number in range(effort.n_init or affordable):
        scale = _SCALES[number % len(_SCALES)]
        seeds = _kmeans_plus_plus(effects if scale == 1 else curves, k, rng)
        loadings, noise = scale * single.mixture.loadings, single.mixture.noise
        starts.append(Mixture(np.full(k, 1 / k), curves[seeds], loadings, noise))
    return cohort.run(starts, smoothing, effort, _HARD_ROUNDS)


def _kmeans_plus_plus(points: Floats, k: int, rng: np.random.Generator) -> list[int]:
    seeds, least = [int(rng.integers(len(points)))], np.full(len(points), np.inf)
    while len(seeds) < k:
        least = np.minimum(least, ((points - points[seeds[-1]]) ** 2).sum(axis=1))
        odds = np.cumsum(least + 1e-12)
        seeds.append(int(np.searchsorted(odds, rng.random() * odds[-1])))
    return seeds
