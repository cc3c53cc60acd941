"""How far training curves would lie from the centres, had the fit not seen them."""

import numpy as np

from .._distance.products import squared_distances
from .._runtime.types import Floats, Labels
from .._search.centres import Centres


def unseen_squares(
    centres: Centres, sizes: Floats, points: Floats, labels: Labels, copies: Floats, freedom: float
) -> Floats:
    """The squared distance from each embedded curve to each centre, had the fit left it out.

    `sizes` are the clusters' weights, `copies` the weight that each curve takes away with it, and
    `freedom` the covariance's divisor.
    """
    places, everyone = centres.points(), np.arange(len(labels))
    squares = squared_distances(points, places)
    squares[everyone, labels] = ((points - places[labels]) ** 2).sum(axis=1)
    if centres.space.p:
        # Sherman and Morrison's formula undoes how whitening shrinks the curves it learnt from.
        total, seen = sizes.sum(), np.flatnonzero(copies)
        norms = np.einsum("ij,ij->i", points, points)[seen]
        shares = copies[seen] / freedom * total / np.maximum(total - copies[seen], copies[seen])
        along = norms[:, np.newaxis] - points[seen] @ places.T
        squares[seen] += along**2 * (shares / np.maximum(1 - shares * norms, 1e-9))[:, np.newaxis]
    is_alone = sizes[labels] <= copies * (1 + 1e-9)
    pulls = sizes[labels] / np.where(is_alone, np.inf, sizes[labels] - copies)
    squares[everyone, labels] *= pulls**2
    if len(sizes) > 1:  # a curve that is its own cluster would have gone to the next one
        squares[everyone[is_alone], labels[is_alone]] = np.inf
    return squares
