"""Mends what a random sample gets wrong about curves that are rare and far from the rest.

The sample may miss such curves, although they deserve a cluster. Or it may hold one of them, which
then stands for dozens and takes a cluster that it does not deserve. Either way, the search goes
on from the centres at hand and a few new starts, with the furthest of all the curves beside the
sample, each at its true weight.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._data.curves import Curves, Source, spread_positions, total_weight, weights_or_ones
from .._distance.products import squared_distances
from .._distance.space import Space
from .._distance.whitening import Scores
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .centres import Centres, cluster_means
from .passes import Pass
from .settings import Partition, SearchSettings
from .settling import least_among_weighted
from .table import score_table, search_table

# A pass estimates each curve's distance from so many random directions. The estimate is seldom
# off by a factor of five, which is enough to shortlist curves that are far.
_N_PROBES = 8
# The bounds on the shortlist. Only the first number of its curves are tried as a new centre.
_LEAST_FAR, _MOST_FAR = 256, 2048
# A curve is far if that estimate is this many times the median one.
_FAR = 5.0
# A cluster with fewer curves in the sample may owe its place to the luck of the draw.
_FEW_SAMPLED = 8


class SampleSearch(NamedTuple):
    """A search on some of the curves."""

    positions: Array
    curves: Curves
    solution: "core.Solution"

    def centres(self, space: Space, k: int) -> Centres:
        return Centres.at(cluster_means(self.curves, self.solution.members, k), space)


def random_probes(space: Space, seed: int) -> Floats:
    """Rows whose squared inner products with a curve are, on average, its squared length."""
    metric = space.metric.get()
    rng = np.random.default_rng([seed, 7])
    return metric.pull_back(rng.standard_normal((_N_PROBES, metric.width)))


def search_with_far_curves(
    curves: Source, searched: SampleSearch, first: Pass, settings: SearchSettings
) -> SampleSearch | None:
    """Return a new search that includes the far curves, or None if they change nothing."""
    space, k = first.centres.space, settings.n_clusters
    if k == 1:
        return None
    is_doubtful = np.bincount(searched.solution.labels, minlength=k) < _FEW_SAMPLED
    remoteness = first.remoteness
    if is_doubtful.any():
        remoteness = np.where(is_doubtful[first.labels], np.inf, remoteness)

    count = min(max(len(curves) // len(searched.curves), _LEAST_FAR), _MOST_FAR)
    if not is_doubtful.any():
        far = curves.take(least_among_weighted(-remoteness, count, curves))
        at_hand = first.centres.points(), first.weights
        if _exchanged(space.embed(far), weights_or_ones(far), *at_hand) is None:
            return None
    # A few far curves show that one cluster is missing. There may be many, so all of them join.
    n_far = np.count_nonzero(remoteness > _FAR * np.median(first.remoteness[searched.positions]))
    far_positions = least_among_weighted(-remoteness, min(count + int(n_far), _MOST_FAR), curves)
    positions, both = _stratified(curves, searched, far_positions)
    scores, is_far = Scores(space.embed(both)), np.searchsorted(positions, far_positions)
    table = score_table(both, space, scores)
    exchange = partial(_exchanged, scores.points[is_far], both.weights[is_far])
    going_on = replace(settings, known=Partition(positions, first.labels[positions]))
    solution = search_table(table, both, going_on, known=going_on.known_labels(positions))
    best = SampleSearch(positions, both, solution)
    while True:
        sizes = np.bincount(best.solution.labels, both.weights, k).astype(float)
        start = exchange(best.centres(space, k).points(), sizes)
        if start is None:
            return best
        solution = search_table(table, both, settings, start)
        if not solution.inertia < best.solution.inertia * (1 - 1e-10):
            return best
        best = SampleSearch(positions, both, solution)


def _stratified(curves: Source, searched: SampleSearch, far: Array) -> tuple[Array, Curves]:
    """Join the far curves, at their own weights, to the sample, which stands for the others."""
    is_taken = np.zeros(len(curves), np.int8)
    is_taken[searched.positions], is_taken[far] = 1, 2
    positions = np.flatnonzero(is_taken)
    both, is_far = curves.take(positions), is_taken[positions] == 2
    weights = weights_or_ones(both).copy()
    sampled = weights_or_ones(searched.curves)[is_taken[searched.positions] == 1]
    others = max(total_weight(curves) - weights[is_far].sum(), weights[~is_far].sum())
    weights[~is_far] = sampled * (others / sampled.sum())
    return positions, both.weighted(weights)


def _exchanged(far: Floats, weights: Floats, centres: Floats, sizes: Floats) -> Floats | None:
    """The centres after merging two and putting one among the far points, if that pays.

    All are in the coordinates where the distance is Euclidean.
    """
    places = far[spread_positions(len(far), _LEAST_FAR)]
    # What each far point would save with a centre at each place. The matrix is large, so it is
    # worked on in place.
    savings = (2 * places) @ far.T
    savings += squared_distances(far, centres).min(axis=1) - np.einsum("ij,ij->i", far, far)
    savings -= np.einsum("ij,ij->i", places, places)[:, np.newaxis]
    gains = np.maximum(savings, 0, out=savings) @ weights
    with np.errstate(divide="ignore"):
        # What merging two clusters adds to the objective (Ward, 1963).
        costs = squared_distances(centres, centres) / np.add.outer(1 / sizes, 1 / sizes)
    np.fill_diagonal(costs, np.inf)
    kept, freed = np.unravel_index(costs.argmin(), costs.shape)
    if not gains.max() > costs[kept, freed]:
        return None
    exchanged = centres.copy()
    pull = sizes[freed] / (sizes[kept] + sizes[freed] or 1)
    exchanged[kept] += pull * (centres[freed] - centres[kept])
    exchanged[freed] = places[gains.argmax()]
    return exchanged
