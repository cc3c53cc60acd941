"""Which clusters touch, and how they nest."""

import numpy as np

from .._data.curves import Curves
from .._model.model import Model
from .._runtime.blas import serial_blas
from .._runtime.types import Floats, Labels
from .._select.measures import overlaps


@serial_blas
def overlap_of(model: Model, features: Curves, labels: Labels, weights: Floats) -> Floats:
    """`features` are what the distance compares, for a sample that the weights scale up."""
    return overlaps(model.space.embed(features), labels, model.n_clusters, weights)


@serial_blas
def linkage_of(model: Model) -> Floats:
    """Average linkage of the centres, under the model's distance."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import pdist

    if model.n_clusters == 1:
        return np.empty((0, 4))
    return np.asarray(linkage(pdist(model.centres.points()), "average"))
