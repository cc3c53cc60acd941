"""The search on many curves: search a sample, then settle on all of them."""

from typing import NamedTuple

import numpy as np

from .._data.curves import Source, weights_or_ones
from .._data.sample import Sample
from .._distance.moments import degrees_of_freedom
from .._distance.space import LEAST_PRODUCT_ROWS, Space
from .._distance.spectrum import EPSILON
from .._runtime.native import core
from .._runtime.types import Array, Progress
from .centres import Centres, Clusters
from .passes import Pass, run_pass
from .rare import SampleSearch, random_probes, search_with_far_curves
from .settings import SearchSettings
from .settling import settle
from .table import score_table, search_table

# For each cluster, so many sampled curves that were near its centre are measured again as medoids.
_MEDOID_CANDIDATES = 8
# The relative error that is allowed in an inertia that comes from the covariance.
_INERTIA_TOLERANCE = 1e-11


class Unsettled(NamedTuple):
    """What the search on a sample leaves: centres that are nearly right, and a pass under them."""

    searched: SampleSearch
    first: Pass


def search_sample(
    sample: Sample, space: Space, settings: SearchSettings, progress: Progress
) -> Unsettled:
    """The sample's whole source is read in blocks, and is never projected."""
    curves, k = sample.source, settings.n_clusters
    positions, sampled = sample.positions(settings.sample_size), sample.curves(settings.sample_size)
    settings = settings.for_sample(len(sampled), curves.layout.size)
    start, known = None, settings.known_labels(positions)
    if (given := settings.first_centres) is not None:
        start = space.metric.get().embed(given, space.origin)
    solution = search_table(score_table(sampled, space), sampled, settings, start, known, progress)
    searched = SampleSearch(positions, sampled, solution)

    if given is not None:
        return Unsettled(searched, run_pass(curves, Centres.at(given.astype(float), space)))
    first = run_pass(curves, searched.centres(space, k), random_probes(space, settings.seed))
    if again := search_with_far_curves(curves, searched, first, settings):
        return Unsettled(again, run_pass(curves, again.centres(space, k)))
    return Unsettled(searched, first)


def settle_on_all(
    curves: Source, unsettled: Unsettled, settings: SearchSettings, progress: Progress
) -> Clusters:
    (searched, first), space = unsettled, unsettled.first.centres.space
    # The sample shows about how many labels the first update is going to change.
    updated = Centres.at(first.means(), space).assign(searched.curves)
    n_changed = np.count_nonzero(updated != first.labels[searched.positions]) + 1
    n_changed_in_all = n_changed * len(curves) / len(updated)
    last, n_iter, is_cut_short = settle(curves, first, n_changed_in_all, settings, progress)
    medoids = _medoids(curves, searched, last)
    return Clusters(
        last.centres, last.labels, _inertia(curves, last), n_iter, medoids, is_cut_short
    )


def _inertia(curves: Source, last: Pass) -> float:
    """The total sum of squares less what the centres explain, unless too many digits cancel."""
    centres, space = last.centres, last.centres.space
    freedom = degrees_of_freedom(curves)
    from_origin = last.weights[:, np.newaxis] * (centres.rows - space.origin)
    inertia = freedom * space.magnitude**2 - np.vdot(from_origin + 2 * last.offsets, centres.duals)
    # A large offset leaves the origin itself coarse, and the sums about it with it.
    coarseness = np.abs(last.weights[:, np.newaxis] * centres.duals) @ np.abs(space.origin)
    error = freedom * space.variance_error + EPSILON * coarseness.sum()
    return float(inertia) if error < _INERTIA_TOLERANCE * inertia else centres.inertia(curves)


def _medoids(curves: Source, searched: SampleSearch, last: Pass) -> Array:
    """Each cluster's member that is nearest to its centre, among those that the sample suggests."""
    by_distance = searched.positions[np.argsort(searched.solution.squares, kind="stable")]
    labels, k = last.labels[by_distance], len(last.weights)
    candidates = []
    for label in np.flatnonzero(last.weights):
        members = by_distance[labels == label]
        if members.size < _MEDOID_CANDIDATES:
            is_member = (last.labels == label) & (weights_or_ones(curves) > 0)
            members = np.append(members, np.flatnonzero(is_member)[:LEAST_PRODUCT_ROWS])
            candidates.append(members)
        else:
            candidates.append(members[:_MEDOID_CANDIDATES])
    positions = np.unique(np.concatenate(candidates))
    squares = last.centres.squared_distances(curves.take(positions), last.labels[positions])
    return np.asarray(positions[core.medoids(last.labels[positions], squares, k)])
