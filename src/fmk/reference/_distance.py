"""The distances, by a singular value decomposition."""

from typing import Any

import numpy as np

from .._runtime.types import Array, Floats
from ._shape import describe


def trapezoid_weights(grid: Array) -> Floats:
    """Compute the weights of the trapezoid rule.

    Parameters
    ----------
    grid : array of shape (n_points,)
        The times of the points.

    Returns
    -------
    ndarray of shape (n_points,)
        A curve's integral is its inner product with these.

    See Also
    --------
    fmk.inner_product

    Examples
    --------
    >>> fmk.reference.trapezoid_weights([0, 1, 3])
    array([0.5, 1.5, 1. ])
    """
    halves = np.abs(np.diff(grid)) / 2
    weights: Floats = np.append(halves, 0) + np.append(0, halves)
    return weights


def embed(
    X: Any,
    Y: Any = None,
    *,
    features: str = "values",
    metric: str = "mahalanobis",
    p: float = 1.0,
    n_components: int = 3,
    grid: Array | None = None,
    sample_weight: Array | None = None,
    random_state: int | None = None,
) -> Floats:
    """Map curves to coordinates in which the distance is Euclidean.

    Parameters
    ----------
    X : array of curves
        The curves to which the distance is fitted.
    Y : array of curves, optional
        The curves to map. By default, those of `X`.
    features, metric, n_components, grid, random_state
        As in `fmk.FunctionalKMeans`, with the same defaults. Nothing can be "auto".
    p : float, default=1.0
        The parameter of the distance.
    sample_weight : array of shape (n_curves,), optional
        By default, all weights are 1.

    Returns
    -------
    ndarray of shape (len(Y), n_coordinates)
        The coordinates.

    See Also
    --------
    fmk.MahalanobisEmbedding

    Examples
    --------
    >>> fmk.reference.embed([[0, 0], [2, 4]], metric="l2", grid=[0, 2]).tolist()
    [[-1.0, -2.0], [1.0, 2.0]]
    """
    Y = X if Y is None else Y
    if features == "shape":
        (X, Y), grid = describe(X, Y, np.random.default_rng(random_state)), None
    X, Y = np.asarray(X, dtype=float), np.asarray(Y)
    weights = weights_or_ones(X, sample_weight)
    grid = np.linspace(0, 1, X.shape[1]) if grid is None else grid
    roots = np.repeat(np.sqrt(trapezoid_weights(grid)), X[0].size // len(grid))
    mean = np.average(X, axis=0, weights=weights)
    seen, asked = ((curves - mean).reshape(len(curves), -1) * roots for curves in (X, Y))
    if metric == "l2":
        return np.asarray(asked)

    divisor = weights.sum() - min(1, weights[weights > 0].min())
    root_of_covariance = seen * np.sqrt(weights / divisor)[:, np.newaxis]
    _, deviations, directions = np.linalg.svd(root_of_covariance, full_matrices=False)
    scores = asked @ directions.T
    if metric == "truncated":
        return np.asarray(scores[:, :n_components] / deviations[:n_components])
    weighted = scores / np.sqrt(deviations**2 + 1 / p)
    if len(directions) == len(roots):
        return np.asarray(weighted)
    # What lies outside the span has eigenvalue 0, and so weighs p.
    return np.asarray(weighted @ directions + np.sqrt(p) * (asked - scores @ directions))


def weights_or_ones(points: Array, sample_weight: Array | None) -> Floats:
    return np.ones(len(points)) if sample_weight is None else np.asarray(sample_weight, dtype=float)
