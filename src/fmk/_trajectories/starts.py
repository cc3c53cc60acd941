"""The starts of a mixture: k-means under the covariance of a single cluster."""

from dataclasses import replace

import numpy as np

from .._runtime.types import Floats
from .cohort import Cohort, Effort, Run
from .mixture import Mixture

# The starts take turns to scale that cluster's random effects by these. The first suits clusters
# that differ in level, and the last suits subjects who do so within their clusters.
_SCALES = (0.01, 0.3, 1.0)
_HARD_ROUNDS = 8
# Small cohorts have many local maxima, and their starts are cheap. Under "auto", the starts times
# the work of one are about the first number, within the other two. That work is the number of
# subjects times the square of the number of channels.
_SUBJECT_STARTS, _FEWEST_STARTS, _MOST_STARTS = 60_000, 15, 60


def single_cluster(cohort: Cohort, rank: int, smoothing: float, effort: Effort) -> Run:
    # Random effects that already mix the functions reach any direction, which axes may fail to.
    n_rows = cohort.random_rows.size
    loadings = np.random.default_rng(0).normal(0, 0.5 / n_rows**0.5, (n_rows, rank))
    means, noise = np.zeros((1, cohort.width)), np.full((1, cohort.n_channels), 0.5)
    start = Mixture.even(
        means, cohort.loadings_from(loadings), noise, cohort.n_predictors, "shared"
    )
    return cohort.run([start], smoothing, effort)[0]


def runs_from_starts(
    cohort: Cohort,
    k: int,
    rank: int,
    variances: str,
    smoothing: float,
    effort: Effort,
    seed: int,
    share: float,
) -> list[Run]:
    """`share` scales the automatic number of starts."""
    single = single_cluster(cohort, rank, smoothing, effort)
    if k == 1:
        return [single]
    # With few random effects, subjects' own curves would be too alike to seed the clusters.
    seeding = single
    if rank < 2 * cohort.n_channels:
        free = replace(cohort, n_random=cohort.basis.size)
        seeding = single_cluster(free, 2 * cohort.n_channels, smoothing, effort)
    effects = cohort.effects(seeding.mixture)[1][:, 0]
    curves = seeding.mixture.means + effects @ seeding.mixture.loadings.T
    rng, starts = np.random.default_rng([seed, k]), []
    work = cohort.n_subjects * cohort.n_channels**2
    affordable = min(max(_SUBJECT_STARTS // work, _FEWEST_STARTS), _MOST_STARTS)
    for number in range(effort.n_init or max(round(share * affordable), _FEWEST_STARTS)):
        scale = _SCALES[number % len(_SCALES)]
        seeds = _kmeans_plus_plus(effects if scale == 1 else curves, k, rng)
        loadings, noise = scale * single.mixture.loadings, single.mixture.noise
        starts.append(Mixture.even(curves[seeds], loadings, noise, cohort.n_predictors, variances))
    return cohort.run(starts, smoothing, effort, _HARD_ROUNDS)


def _kmeans_plus_plus(points: Floats, k: int, rng: np.random.Generator) -> list[int]:
    seeds, least = [int(rng.integers(len(points)))], np.full(len(points), np.inf)
    while len(seeds) < k:
        least = np.minimum(least, ((points - points[seeds[-1]]) ** 2).sum(axis=1))
        odds = np.cumsum(least + 1e-12)
        seeds.append(int(np.searchsorted(odds, rng.random() * odds[-1])))
    return seeds
