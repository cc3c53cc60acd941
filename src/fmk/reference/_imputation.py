"""The filling of gaps that knows no clusters, one curve at a time."""

from typing import Any

import numpy as np

from .._runtime.types import Array, Floats


def fill_gaps(X: Any, *, grid: Array | None = None, n_rounds: int = 8) -> Floats:
    """Fill each gap with its conditional mean under one Gaussian, which EM fits to all the curves.

    A fit with ``missing="observed"`` takes its covariance and its choices from curves filled so.

    Parameters
    ----------
    X : array of shape (n_curves, n_points) or (n_curves, n_points, n_channels)
        NaN marks a gap. Every point must be observed in some curve.
    grid : array of shape (n_points,), optional
        Ascending. By default, the points are evenly spaced.
    n_rounds : int, default=8
        The number of rounds of EM.

    Returns
    -------
    ndarray of the shape of `X`
        The filled curves.

    See Also
    --------
    observed_distances : The filling that suits a curve's nearest centre.

    Examples
    --------
    >>> fmk.reference.fill_gaps([[0, 0], [1, 2], [2, 4], [3, np.nan]], n_rounds=99)[3].round()
    array([3., 6.])
    """
    X = np.asarray(X, dtype=float)
    curves = X.reshape(len(X), X.shape[1], -1)
    started = _by_lines(curves, np.arange(X.shape[1]) if grid is None else grid)
    units = np.sqrt(started.var(axis=0).mean(axis=0))
    filled, is_missing = (started / units).reshape(len(X), -1), np.isnan(X).reshape(len(X), -1)
    size = filled.shape[1]
    uncertainty = np.zeros((size, size))
    for _ in range(n_rounds):
        mean = filled.mean(axis=0)
        covariance = ((filled - mean).T @ (filled - mean) + uncertainty) / len(X)
        covariance += 0.001 * covariance.diagonal().mean() * np.eye(size)
        uncertainty = np.zeros((size, size))
        for curve, gap in zip(filled, is_missing, strict=True):
            between = covariance[np.ix_(~gap, gap)]
            slopes = np.linalg.solve(covariance[np.ix_(~gap, ~gap)], between)
            curve[gap] = mean[gap] + (curve - mean)[~gap] @ slopes
            uncertainty[np.ix_(gap, gap)] += covariance[np.ix_(gap, gap)] - between.T @ slopes
    return np.asarray((filled.reshape(curves.shape) * units).reshape(X.shape))


def _by_lines(curves: Floats, grid: Array) -> Floats:
    """The median curve, plus straight lines through each curve's differences from it."""
    median = np.nanmedian(curves, axis=0)
    differences = curves - median
    for curve in differences:
        for values in curve.T:
            is_seen = ~np.isnan(values)
            values[:] = np.interp(grid, grid[is_seen], values[is_seen]) if is_seen.any() else 0
    return np.asarray(median + differences)
