"""Simulated beats of a many-lead ECG, in which plain k-means sees nothing of the clusters."""

import numpy as np

# The place, the width and the height of the waves P, Q, R, S and T.
PLACES = np.array([0.2, 0.37, 0.4, 0.43, 0.7])
WIDTHS = np.array([0.025, 0.008, 0.01, 0.008, 0.05])
HEIGHTS = np.array([0.15, -0.15, 1, -0.25, 0.3])


def heartbeats(n, n_points=1_000, n_leads=12, k=4, seed=0, out=None):
    """The beats in float32, and their clusters. Each cluster has a faint wave of its own."""
    rng, times = np.random.default_rng(seed), np.linspace(0, 1, n_points)
    directions, labels = rng.normal(size=(5, n_leads)), rng.integers(k, size=n)
    faint = 0.06 * np.exp(-0.5 * ((times - 0.53) / 0.04) ** 2)
    marks = faint[:, np.newaxis] * rng.normal(size=(k, 1, n_leads))
    X = np.empty((n, n_points, n_leads), np.float32) if out is None else out
    for first in range(0, n, 100):
        own = labels[first : first + 100]
        height, width, place = rng.normal(size=(3, own.size, 1, 5))
        lags = (times[:, np.newaxis] - PLACES - 0.004 * place) / (WIDTHS * (1 + 0.1 * width))
        waves = HEIGHTS * (1 + 0.25 * height) * np.exp(-0.5 * lags**2)
        beats = waves @ (directions + 0.2 * rng.normal(size=(own.size, 5, n_leads)))
        beats += marks[own] + 0.1 * rng.normal(size=(own.size, 1, n_leads))
        X[first : first + 100] = beats + 0.02 * rng.standard_normal(beats.shape, np.float32)
    return X, labels
