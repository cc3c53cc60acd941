"""The test for clusters, against simulated samples that vary as the curves do but have none."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._data.ragged import RaggedCurves
from .._runtime.threads import map_in_order
from .._runtime.types import Array, Floats
from .._steps.shape import Shape
from .ladder import Ladder
from .survey import Candidate
from .trials import run_trial

# The bar is high, since the candidate was picked among many, and few nulls give the deviation.
_LEAST_Z = 4.0
# The most nulls know their deviation to a fifth. A clear case ends after the fewest.
_FEWEST_NULLS, _MOST_NULLS = 4, 15
# Nulls that draw their scores from this many times as many are nearly independent.
_SPARE_SCORES = 8
# Shape features are costly, so their test takes so many curves, or so many for each cluster.
_TWINS, _TWINS_PER_CLUSTER = 200, 8


class Verdict(NamedTuple):
    null_mean: float
    null_std: float
    z: float

    @property
    def has_clusters(self) -> bool:
        return self.z > _LEAST_Z


def against_gaussian_scores(candidate: Candidate, seed: int) -> Verdict:
    """Compare the separation with that of nulls which have the sample's eigenvalues."""
    ladder, rung = candidate.ladder, candidate.rung
    spare = gaussian_scores(ladder, np.random.default_rng([seed, 4]))

    def separation(number: int) -> float:
        rng = np.random.default_rng([seed, 3, rung, number])
        null = replace(ladder, scores=spare[rng.permutation(len(spare))[: len(ladder.scores)]])
        own_seed = int(rng.integers(2**63))
        return run_trial(null, rung, null.gram(rung), candidate.k, own_seed).separation

    return _verdict(candidate.trial.separation, separation, ladder.n_threads)


def against_gaussian_curves(
    sample: Curves, shape: Shape, ladder_of: Callable[[Curves], Ladder], k: int, seed: int
) -> Verdict:
    """Compare the separation by shape with Gaussian curves', whose features are not Gaussian.

    `ladder_of` makes a ladder of one rung from shape features.
    """
    n_threads, size = sample.n_threads, max(_TWINS, _TWINS_PER_CLUSTER * k)
    drawn = np.sort(np.random.default_rng([seed, 9]).permutation(len(sample))[:size])
    sample = replace(sample.take(drawn), n_threads=1, weights=NO_WEIGHTS)
    deviations = shape(sample).rows().std(axis=0)

    def separation(curves: Curves) -> float:
        features = shape(curves)
        # Each feature varies as much as in the sample, as if it had been scaled for these curves.
        own = features.rows().std(axis=0)
        scales = deviations / np.where(own > 1e-9, own, np.inf)
        ladder = ladder_of(features.with_rows(features.rows() * scales))
        if not ladder.candidates.size:
            return 0.0
        return run_trial(ladder, 0, ladder.gram(0), k, seed).separation

    def separation_of_twins(number: int) -> float:
        return separation(gaussian_twins(sample, np.random.default_rng([seed, 8, number])))

    return _verdict(separation(sample), separation_of_twins, n_threads)


def _verdict(observed: float, simulate: Callable[[int], float], n_threads: int) -> Verdict:
    nulls: list[float] = []
    for null in map_in_order(simulate, range(_MOST_NULLS), n_threads):
        nulls.append(null)
        if len(nulls) < _FEWEST_NULLS:
            continue
        mean, std = float(np.mean(nulls)), float(np.std(nulls, ddof=1))
        # The floor is above the rounding of a search in float32.
        z = (observed - mean) / max(std, 1e-5)
        # More nulls are unlikely to bring z across the bar. The fewer so far, the more it may move.
        doubt = (_MOST_NULLS / len(nulls)) ** 1.25
        if not _LEAST_Z / doubt < z < _LEAST_Z * doubt:
            break
    return Verdict(mean, std, z)


def gaussian_scores(ladder: Ladder, rng: np.random.Generator) -> Array:
    """Centred, orthonormal rows of Gaussian noise. Any choice of them has no clusters.

    Random signs and cosine transforms, in turn, make a rotation that is as good as a random one
    (Ailon and Chazelle, 2009), at a tenth of the cost.
    """
    from scipy.fft import dct, idct

    size = ladder.n - 1
    rows = np.eye(min(size, _SPARE_SCORES * len(ladder.scores)), size, dtype=np.float32)
    for _ in range(3):
        rows = dct(rows, norm="ortho", overwrite_x=True).take(rng.permutation(size), axis=1)
        rows *= rng.choice(np.array([-1, 1], np.float32), size)
    # The first cosine is the constant, so leaving it out centres every row.
    return np.asarray(idct(np.pad(rows, ((0, 0), (1, 0))), norm="ortho", overwrite_x=True))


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
