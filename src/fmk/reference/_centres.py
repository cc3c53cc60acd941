"""What follows a fit: updates from a batch, and soft memberships. Both take embedded points."""

import numpy as np

from .._runtime.types import Array, Floats
from ._distance import weights_or_ones


def partial_fit(
    points: Floats,
    centres: Floats,
    sizes: Floats,
    *,
    decay: float = 0.0,
    sample_weight: Array | None = None,
) -> tuple[Floats, Floats]:
    """Let a batch of points join their nearest centres, one point at a time.

    Parameters
    ----------
    points : array of shape (n_curves, n_coordinates)
        The batch, as `embed` gives it.
    centres : array of shape (n_clusters, n_coordinates)
        The centres so far.
    sizes : array of shape (n_clusters,)
        The total weight of each cluster so far.
    decay : float, default=0.0
        The share of those sizes that is forgotten first.
    sample_weight : array of shape (n_curves,), optional
        By default, all weights are 1.

    Returns
    -------
    centres, sizes : ndarrays
        The same after the batch.

    See Also
    --------
    fmk.FunctionalKMeans.partial_fit

    Examples
    --------
    >>> fmk.reference.partial_fit(np.array([[4.0]]), np.array([[0.0], [9.0]]), np.array([3, 3]))[0]
    array([[1.],
           [9.]])
    """
    labels = _squares(points, centres).argmin(axis=1)
    centres, sizes = np.array(centres, dtype=float), (1.0 - decay) * sizes
    for point, label, weight in zip(
        points, labels, weights_or_ones(points, sample_weight), strict=True
    ):
        if weight > 0:
            sizes[label] += weight
            centres[label] += (point - centres[label]) * weight / sizes[label]
    return centres, sizes


def predict_proba(
    points: Floats, centres: Floats, training: Floats, *, sample_weight: Array | None = None
) -> Floats:
    """Compute memberships, as the softmax of -d^2 / (2 * variance).

    Parameters
    ----------
    points : array of shape (n_points, n_coordinates)
        The curves to judge, as `embed` gives them.
    centres : array of shape (n_clusters, n_coordinates)
        The centres.
    training : array of shape (n_curves, n_coordinates)
        The training curves. The variance is theirs within clusters, along the span of the centres.
    sample_weight : array of shape (n_curves,), optional
        By default, all weights are 1.

    Returns
    -------
    ndarray of shape (n_points, n_clusters)
        Each row sums to 1.

    See Also
    --------
    fmk.FunctionalKMeans.predict_proba

    Examples
    --------
    >>> training = np.array([[-1.0], [1.0], [3.0], [5.0]])
    >>> fmk.reference.predict_proba(np.array([[2.0]]), np.array([[0.0], [4.0]]), training)
    array([[0.5, 0.5]])
    """
    _, lengths, directions = np.linalg.svd(centres - centres[0], full_matrices=False)
    span = directions[lengths > 1e-5 * lengths[0]]
    along = (training - centres[_squares(training, centres).argmin(axis=1)]) @ span.T
    variance = np.average(along**2, axis=0, weights=sample_weight).mean() if span.size else 1.0
    squares = _squares(points, centres)
    odds = np.exp((squares.min(axis=1, keepdims=True) - squares) / (2 * variance))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _squares(points: Floats, centres: Floats) -> Floats:
    return np.column_stack([((points - centre) ** 2).sum(axis=1) for centre in centres])
