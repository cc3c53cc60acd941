"""Tests whether shape features show more than those of Gaussian curves would.

The features of Gaussian curves are not Gaussian, so they pass the survey's own test for clusters.
Here the nulls are curves, which go through the same features and the same survey as the sample.
"""

from dataclasses import replace

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._data.ragged import RaggedCurves
from .._data.sample import Sample
from .._distance.quadrature import Quadrature
from .._distance.settings import DistanceSettings
from .._runtime.threads import map_in_order
from .._runtime.types import Floats
from .._steps.shape import Shape
from .ladder import Ladder
from .survey import Survey

_N_NULLS = 8
# With the deviation known from eight nulls, noise passes this about twice in a hundred.
_LEAST_Z = 3.0
_SAMPLE_SIZE, _SAMPLED_PER_CLUSTER = 200, 8


def beats_gaussian_curves(sample: Sample, shape: Shape, distance: DistanceSettings, k: int) -> bool:
    curves = sample.curves(max(_SAMPLE_SIZE, _SAMPLED_PER_CLUSTER * k))
    curves = replace(curves, n_threads=1, weights=NO_WEIGHTS)
    quadrature = Quadrature.trapezoid(shape.layout)
    deviations = shape(curves).rows().std(axis=0)

    def best_score(number: int) -> float:
        """Number 0 is the sample itself."""
        rng = np.random.default_rng([sample.seed, 8, number])
        features = shape(gaussian_twins(curves, rng) if number else curves)
        # Each feature varies as much as in the sample, as if it had been scaled for these curves.
        own = features.rows().std(axis=0)
        features = features.with_rows(
            features.rows() * deviations / np.where(own > 1e-9, own, np.inf)
        )
        ladder = Ladder(features, quadrature, distance)
        if not ladder.candidates.size or ladder.n < 2 * k:
            return 0.0
        findings = Survey(ladder, int(rng.integers(2**63))).run([k], lambda _: None)[0]
        return float(findings.smoothed_scores.max())

    score, *nulls = map_in_order(best_score, range(_N_NULLS + 1), sample.source.n_threads)
    return bool(score > np.mean(nulls) + _LEAST_Z * np.std(nulls, ddof=1))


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
