"""The measures and the rule by which p, k and the features are chosen."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .._runtime.types import Array, Floats


def crowding(points: Floats, labels: Array) -> float:
    """Measure the share of the points that lie near a border between two clusters.

    Parameters
    ----------
    points : array of shape (n_curves, n_coordinates)
        The curves, as `embed` gives them.
    labels : array of shape (n_curves,)
        Their clusters, numbered from 0.

    Returns
    -------
    float
        The share for which moving to another cluster would cost less than a quarter of the squared
        distance between the two centres.

    See Also
    --------
    merit

    Examples
    --------
    >>> fmk.reference.crowding(np.arange(8.0)[:, np.newaxis], np.arange(8) // 4)
    0.25
    """
    sizes, centres = np.bincount(labels), _centres(points, labels)
    n_near = 0
    for point, own in zip(points, labels, strict=True):
        squares = ((centres - point) ** 2).sum(axis=1)
        staying = squares[own] * sizes[own] / max(sizes[own] - 1, 1)
        costs = squares * sizes / (sizes + 1) - staying
        is_near = costs < ((centres - centres[own]) ** 2).sum(axis=1) / 4
        n_near += bool(np.delete(is_near, own).any())
    return float(n_near / len(points))


def overlap(points: Floats, labels: Array) -> Floats:
    """Measure how little parts each pair of clusters.

    Parameters
    ----------
    points : array of shape (n_curves, n_coordinates)
        The curves, as `embed` gives them.
    labels : array of shape (n_curves,)
        Their clusters, numbered from 0. Each needs at least two members.

    Returns
    -------
    ndarray of shape (n_clusters, n_clusters)
        The lowest density between two clusters, over the lower of those at their medians.

    See Also
    --------
    fmk.describe

    Examples
    --------
    >>> fmk.reference.overlap(np.arange(80.0)[:, np.newaxis], np.arange(80) // 40).round(1)
    array([[1., 1.],
           [1., 1.]])
    """
    table = np.eye(labels.max() + 1)
    for one, other in combinations(range(len(table)), 2):
        first, second = points[labels == one], points[labels == other]
        margins = -_margins(first, second), _margins(second, first)
        low, high = np.median(margins[0]), np.median(margins[1])
        couplings = np.array([_coupling(first), _coupling(second)])
        error = 2 * couplings.sum() * (couplings / [len(first), len(second)]).sum()
        width = max(
            0.15 * (high - low), min(error, (margins[0].var() + margins[1].var()) / 2) ** 0.5
        )
        offsets = np.linspace(low, high, 21)[:, np.newaxis] - np.concatenate(margins)
        density = np.exp(-0.5 * (offsets / width) ** 2).sum(axis=1)
        dip = density.min() / min(density[0], density[-1]) if low < high else 1
        table[one, other] = table[other, one] = dip
    return table


def merit(points: Floats, labels: Array, null_crowding: float) -> tuple[float, float]:
    """Score a partition.

    Parameters
    ----------
    points, labels
        As in `overlap`.
    null_crowding : float
        The crowding that k-means leaves in such points if they have no clusters.

    Returns
    -------
    score : float
        What chooses p.
    merit : float
        What chooses k and the features. If another p gives the same partition a higher score,
        the fit adds the difference.

    See Also
    --------
    central_answer

    Examples
    --------
    >>> points = np.array([[0.0], [1], [20], [21]])
    >>> np.round(fmk.reference.merit(points, np.array([0, 0, 1, 1]), 0.25), 2)
    array([0.25, 0.75])
    """
    shares, near = np.bincount(labels) / len(labels), crowding(points, labels)
    score = (null_crowding - near) * np.exp(-shares @ np.log(shares)) / len(shares)
    greatest = overlap(points, labels)[np.triu_indices(len(shares), 1)].max()
    return float(score), float(1 - shares @ shares - 4 * near + score - 0.3 * greatest)


def central_answer(partitions: Sequence[Array], worths: Sequence[float], temperature: float) -> int:
    """Pick the partition that agrees best with all of them, weighted by exp(worth / temperature).

    Parameters
    ----------
    partitions : sequence of arrays of shape (n_curves,)
        Each candidate's labels.
    worths : sequence of float
        Each candidate's score, or its merit.
    temperature : float
        For p it is 0.05. For k and the features, it is 0.15. That falls in proportion where the
        greatest overlap of the candidate with the highest merit is below 0.4.

    Returns
    -------
    int
        The position of the answer. Of several that tie, it is the middle one.

    See Also
    --------
    merit

    Examples
    --------
    >>> lucky, usual = [0, 1, 0, 1], [0, 0, 1, 1]
    >>> fmk.reference.central_answer([lucky, usual, usual], [0.31, 0.3, 0.3], 0.05)
    1
    """
    from sklearn.metrics import adjusted_rand_score

    weights = np.exp((np.array(worths) - max(worths)) / temperature)
    support = (
        np.array([[adjusted_rand_score(a, b) for b in partitions] for a in partitions]) @ weights
    )
    tied = np.flatnonzero(np.isclose(support, support.max(), rtol=1e-9, atol=0))
    return int(tied[(len(tied) - 1) // 2])


def _centres(points: Floats, labels: Array) -> Floats:
    return np.array([points[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def _margins(own: Floats, other: Floats) -> Floats:
    """How much further each point is from the other centre than from its own, without it."""
    own_centres = (own.sum(axis=0) - own) / (len(own) - 1)
    return np.asarray(((own - other.mean(axis=0)) ** 2 - (own - own_centres) ** 2).sum(axis=1))


def _coupling(members: Floats) -> float:
    """The root mean square inner product of two members' residuals, from up to 48 of them."""
    residuals = (members - members.mean(axis=0))[:: -(-len(members) // 48)]
    return float(np.sqrt(np.mean([(a @ b) ** 2 for a, b in combinations(residuals, 2)])))
