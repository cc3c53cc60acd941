"""Shape features, by NumPy's own correlation."""

from typing import Any

import numpy as np

from .._runtime.types import Array, Floats


def shape_features(X: Any, kernels: Array, thresholds: Floats) -> Floats:
    """Compute the share of positions at which each convolution exceeds each threshold.

    Parameters
    ----------
    X : sequence of curves
        They may differ in length.
    kernels : array of shape (n_kernels, 6)
        For each kernel: its channel, its dilation, its kind, and the three of its nine taps that
        weigh 2. The other taps weigh -1. Kind 1 pads every curve with zeros, and kind 0 only those
        that are shorter than the kernel. Kind 2 pads those with their end values instead. Kind 3
        does so too, and its taps weigh 3 and 0.
    thresholds : array of shape (n_kernels, n_thresholds)
        The thresholds of each kernel.

    Returns
    -------
    ndarray of shape (n_curves, n_kernels * n_thresholds)
        The features, not yet scaled.

    See Also
    --------
    embed : Draws kernels and thresholds, and measures by these features.

    References
    ----------
    Dempster, Schmidt and Webb (2021). MiniRocket: a very fast (almost) deterministic transform for
    time series classification.

    Examples
    --------
    >>> peak = [0, 0, 0, 0, 1, 0, 0, 0, 0, 0]
    >>> fmk.reference.shape_features([peak], [[0, 1, True, 3, 4, 5]], [[-0.5, 0.5]])
    array([[0.4, 0.3]])
    """
    shares = [
        [
            (_convolution(curve, kernel)[:, np.newaxis] > levels).mean(axis=0)
            for kernel, levels in zip(kernels, thresholds, strict=True)
        ]
        for curve in X
    ]
    return np.reshape(shares, (len(X), -1))


def describe(X: Any, Y: Any, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Standardised features of X and of Y, from independent draws; fmk spreads its own evenly."""
    n_channels, widest = np.size(X[0][0]), max((min(map(len, X)) - 1) / 8, 1)
    kernels = np.array(
        [
            [at % n_channels, int(widest ** rng.random()), rng.integers(2), *rng.permutation(9)[:3]]
            for at in range(max(252, 84 * n_channels))
        ]
    )
    if len(set(map(len, X))) > 1:
        kernels[:, 2] += 2
    samples = (_convolution(X[rng.integers(len(X))], kernel) for kernel in kernels)
    thresholds = np.array([np.quantile(values, rng.random(2)) for values in samples])
    seen, asked = (shape_features(curves, kernels, thresholds) for curves in (X, Y))
    deviations = np.where(np.ptp(seen, axis=0) > 0, seen.std(axis=0), np.inf)
    return seen / deviations, asked / deviations


def _convolution(curve: Any, kernel: Array) -> Floats:
    channel, dilation, kind, *heavy_taps = kernel
    values = np.asarray(curve, dtype=float).reshape(len(curve), -1)[:, channel]
    weights = np.zeros(8 * dilation + 1)
    weights[::dilation] = np.where(np.isin(np.arange(9), heavy_taps), 3, 0) - (kind != 3)
    if kind == 1 or len(values) < len(weights):
        values = np.pad(values, 4 * dilation, "edge" if kind >= 2 else "constant")
    return np.correlate(values, weights)
