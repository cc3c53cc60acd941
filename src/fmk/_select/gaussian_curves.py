"""Curves without clusters that resemble a sample: the null for shape features."""

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._data.ragged import RaggedCurves
from .._runtime.types import Floats


def gaussian_twins(sample: Curves, rng: np.random.Generator) -> Curves:
    """A random rotation of the sample, which keeps its mean, its covariance and its lengths.

    If the sample is Gaussian, the rotation has the same distribution (Langsrud, 2005).
    """
    rows = sample.rows().astype(float)
    mean = rows.mean(axis=0)
    # An orthonormal basis of the n - 1 contrasts between the curves, and a random one.
    plain, rotated = (_contrasts(len(rows), rng) for _ in range(2))
    twins = sample.with_rows(mean + rotated @ (plain.T @ (rows - mean))).weighted(NO_WEIGHTS)
    lengths = np.diff(sample.samples()[1])
    if (lengths == sample.layout.grid.size).all():
        return twins
    # Rows hold the curves stretched onto one grid, so each is taken back to its own length.
    by_point, last = sample.layout.by_point_and_channel(twins.rows()), sample.layout.grid.size - 1
    curves = (
        curve[np.linspace(0, last, length).round().astype(int)]
        for curve, length in zip(by_point, lengths, strict=True)
    )
    arranged = (curve.T if sample.layout.channels_first else curve for curve in curves)
    return RaggedCurves(np.fromiter(arranged, object, len(rows)), sample.layout, sample.n_threads)


def _contrasts(n: int, rng: np.random.Generator) -> Floats:
    columns = rng.standard_normal((n, n - 1))
    basis, triangle = np.linalg.qr(columns - columns.mean(axis=0))
    return np.asarray(basis * np.sign(triangle.diagonal()))
