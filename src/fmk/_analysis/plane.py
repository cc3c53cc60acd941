"""Places points on the plane that best parts their clusters' means, without flattering them."""

import numpy as np

from .._runtime.types import Floats, Labels


def on_plane(points: Floats, labels: Labels) -> tuple[Floats, int]:
    """Two coordinates for each point, and how many of them come from the means.

    Two clusters span only a line, so the points' own greatest spread gives the other axis. A point
    whose label is -1 is placed, but shapes nothing.
    """
    from sklearn.utils.extmath import randomized_svd

    is_member = labels >= 0
    _, own, sizes = np.unique(labels[is_member], return_inverse=True, return_counts=True)
    points = points - points[is_member].mean(axis=0)
    members = points[is_member]
    means = (own == np.arange(sizes.size)[:, np.newaxis]) @ members / sizes[:, np.newaxis]
    # Each axis is a combination of the means.
    mixes, spreads, axes = np.linalg.svd(means, full_matrices=False)
    n_parting = min(sizes.size - 1, 2, int(np.count_nonzero(spreads > 1e-6 * spreads[0])))
    mixes, axes = mixes[:, :n_parting] / spreads[:n_parting], axes[:n_parting]
    places = np.zeros((len(points), 2))
    places[:, :n_parting] = points @ axes.T
    # A point pulls its own mean towards itself, and in many dimensions that alone would part the
    # clusters. So each is measured along the axes that it would have had no part in.
    pulls = np.einsum("ij,ij->i", members, members - means[own]) / (sizes[own] - 1).clip(1)
    places[is_member, :n_parting] -= pulls[:, np.newaxis] * mixes[own]
    if n_parting < 2:
        rest = points - points @ axes.T @ axes
        widest = randomized_svd(rest[is_member], 2 - n_parting, random_state=0)[2]
        places[:, n_parting : n_parting + len(widest)] = rest @ widest.T
    return places, n_parting
