"""From raw curves to complete ones, in a way that knows no clusters."""

from dataclasses import dataclass

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves, Source
from .._data.ragged import RaggedCurves
from .._runtime.types import Array, Floats
from .gaps import GapFiller
from .imputation import learn_imputer
from .normalize import Normalizer


@dataclass(frozen=True)
class Completion:
    normalizer: Normalizer | None = None
    imputer: GapFiller | None = None
    gaps: Array | None = None
    """With an imputer, the missing values of a sample of the raw curves, as a mask."""
    raw: Source | None = None
    """With an imputer, all the curves before it filled them."""

    @property
    def changes_curves(self) -> bool:
        return bool(self.normalizer or self.imputer)

    def normalized(self, curves: Curves) -> Curves:
        return self.normalizer(curves) if self.normalizer else curves

    def null_of(self, sample: Curves, rng: np.random.Generator) -> Curves:
        """Gaussian curves that vary as the complete `sample` does, after the same steps.

        Normalising and filling make a Gaussian cloud non-Gaussian, so it would beat nulls that had
        skipped them.
        """
        if self.imputer is None or self.gaps is None:
            return self.normalized(_gaussian_twins(sample, rng))
        # A filled gap varies too little, so these come from the filling's own Gaussian.
        space, n = self.imputer.centres.space, len(sample)
        rows = space.origin + space.metric.draw_deviations(n, rng)
        rows[self.gaps[np.resize(rng.permutation(len(self.gaps)), n)]] = np.nan
        gappy = self.normalized(sample.with_rows(rows).weighted(NO_WEIGHTS))
        return learn_imputer(gappy, self.normalizer)(gappy)


def _gaussian_twins(sample: Curves, rng: np.random.Generator) -> Curves:
    """A random rotation of the sample, which keeps its mean, its covariance and its lengths.

    If the sample is Gaussian, the rotation has the same distribution (Langsrud, 2005).
    """
    rows = sample.rows().astype(float)
    mean = rows.mean(axis=0)
    twins = sample.with_rows(mean + _rotated(rows - mean, rng)).weighted(NO_WEIGHTS)
    if not isinstance(sample, RaggedCurves):
        return twins
    # Rows hold the curves stretched onto one grid, so each is taken back to its own length.
    by_point, last = sample.layout.by_point_and_channel(twins.rows()), sample.layout.grid.size - 1
    curves = (
        curve[np.linspace(0, last, length).round().astype(int)]
        for curve, length in zip(by_point, np.diff(sample.samples()[1]), strict=True)
    )
    arranged = (curve.T if sample.layout.channels_first else curve for curve in curves)
    return RaggedCurves(np.fromiter(arranged, object, len(rows)), sample.layout, sample.n_threads)


def _rotated(centred: Floats, rng: np.random.Generator) -> Floats:
    """Mix the rows by a random rotation that keeps their sum at 0.

    Random signs and cosine transforms, in turn, make a rotation that is as good as a random one
    (Ailon and Chazelle, 2009), at a small part of the cost.
    """
    from scipy.fft import dct, idct

    # The first cosine is the constant, so the others are the contrasts between the rows.
    mixed = dct(centred, axis=0, norm="ortho")
    contrasts, size = mixed[1:], len(centred) - 1
    for _ in range(3):
        signed = contrasts[rng.permutation(size)] * rng.choice([-1.0, 1.0], (size, 1))
        contrasts = dct(signed, axis=0, norm="ortho", overwrite_x=True)
    mixed[1:] = contrasts
    return np.asarray(idct(mixed, axis=0, norm="ortho", overwrite_x=True))
