"""Which clusters touch, and how they nest."""

import numpy as np

from .._data.curves import Curves
from .._model.model import Model
from .._runtime.types import Array, Floats, Labels
from .._select.measures import overlaps

_ROWS_FOR_THE_STEP = 200


def overlap_of(model: Model, features: Curves, labels: Labels, weights: Floats) -> Floats:
    """`features` are what the distance compares, for a sample that the weights scale up."""
    return overlaps(model.space.embed(features), labels, model.n_clusters, weights)


def linkage_of(model: Model) -> Floats:
    """Average linkage of the centres, under the model's distance."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import pdist

    if model.n_clusters == 1:
        return np.empty((0, 4))
    return np.asarray(linkage(pdist(model.centres.points()), "average"))


def neighbours_of(model: Model, is_present: Array) -> list[list[int]]:
    """For each cluster, the others that are present, from the one whose centre is nearest."""
    from scipy.spatial.distance import pdist, squareform

    orders = squareform(pdist(model.centres.points())).argsort(axis=1).tolist()
    return [
        [other for other in order if other != label and is_present[other]]
        for label, order in enumerate(orders)
    ]


def only_a_step_apart(means: Floats, sample: Array) -> Array:
    """For each pair of clusters, whether only the steps of a coarse scale may part them.

    Rare counts fall into groups by the point at which they have a 1, with nothing in between.
    """
    from scipy.spatial.distance import pdist, squareform

    steps = np.diff(np.unique(sample[:_ROWS_FOR_THE_STEP]))
    step = np.fmin.reduce(steps, initial=np.inf)
    distances = squareform(pdist(means.reshape(len(means), -1)))
    return np.asarray((distances <= 2 * step) & (step < np.inf))
