"""Normalising, and the distance on what was observed, one curve at a time."""

from typing import Any

import numpy as np

from .._runtime.types import Array, Floats
from ._distance import embed, trapezoid_weights


def normalize(X: Any, kind: str, *, grid: Array | None = None) -> Floats:
    """Normalise each channel of each curve, from its observed values.

    Parameters
    ----------
    X : array of shape (n_curves, n_points) or (n_curves, n_points, n_channels)
        NaN marks a gap.
    kind : {"center", "zscore", "mean", "max"}
        As `normalize` in `fmk.FunctionalKMeans`.
    grid : array of shape (n_points,), optional
        By default, the points are evenly spaced.

    Returns
    -------
    ndarray of the shape of `X`
        A channel whose divisor is 0 is not divided.

    See Also
    --------
    fmk.FunctionalKMeans

    Examples
    --------
    >>> fmk.reference.normalize([[1, 2, 3]], "mean")
    array([[0.5, 1. , 1.5]])
    """
    X = np.array(X, dtype=float)
    weights = trapezoid_weights(np.arange(X.shape[1]) if grid is None else grid)
    for curve in X:
        for values in curve.reshape(len(curve), -1).T:
            if not (is_observed := ~np.isnan(values)).any():
                continue
            observed, own = values[is_observed], weights[is_observed]
            mean, largest = np.average(observed, weights=own), np.abs(observed).max()
            deviation = np.average((observed - mean) ** 2, weights=own) ** 0.5
            divisor = {"center": 1, "zscore": deviation, "mean": mean, "max": largest}[kind]
            values[:] -= mean if kind in ("center", "zscore") else 0
            values[:] /= divisor if abs(divisor) > 1e-13 * largest else 1
    return np.asarray(X)


def observed_distances(X: Any, Y: Any, centres: Any, **distance: Any) -> tuple[Floats, Floats]:
    """Measure curves with gaps by the least distance over all ways to fill those.

    Parameters
    ----------
    X : array of shape (n_curves, n_points) or (n_curves, n_points, n_channels)
        The complete curves to which the distance is fitted.
    Y : array of curves
        The curves to measure, in which NaN marks a gap.
    centres : array of curves
        The curves to measure them against.
    **distance
        The arguments of `embed`, for values.

    Returns
    -------
    distances : ndarray of shape (len(Y), len(centres))
    imputed : ndarray of the shape of `Y`
        Each curve, filled as suits its nearest centre.

    See Also
    --------
    fmk.FunctionalKMeans.impute

    Examples
    --------
    >>> X = [[0, 0], [1, 1]]
    >>> fmk.reference.observed_distances(X, [[3, np.nan]], X, metric="l2", grid=[0, 2])
    (array([[3., 2.]]), array([[3., 1.]]))
    """
    X, imputed = np.asarray(X, dtype=float), np.array(Y, dtype=float)
    mean, size = X.mean(axis=0), X[0].size
    # The embedding is linear, so its matrix is what it does to each unit vector.
    units = np.vstack([np.zeros(size), np.eye(size)]).reshape(-1, *mean.shape)
    images = embed(X, mean + units, **distance)
    matrix = (images[1:] - images[0]).T
    centres = np.reshape(centres, (len(centres), size))
    distances = np.empty((len(imputed), len(centres)))
    for curve, row in zip(imputed.reshape(len(imputed), size), distances, strict=True):
        is_missing = np.isnan(curve)
        known = matrix[:, ~is_missing] @ (curve - centres)[:, ~is_missing].T
        fillings = np.linalg.lstsq(matrix[:, is_missing], -known, rcond=None)[0]
        row[:] = np.linalg.norm(known + matrix[:, is_missing] @ fillings, axis=0)
        curve[is_missing] = centres[row.argmin(), is_missing] + fillings[:, row.argmin()]
    return distances, imputed
