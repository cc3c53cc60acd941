"""Smooths curves before they are aligned, so that an alignment follows signal and not noise."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.types import Floats

# The widths that are tried, in points, grow by this factor up to a quarter of the curve.
_NARROWEST, _WIDTH_STEP = 0.5, 1.5
# So many values are enough to choose a width.
_TRIAL_VALUES = 2**13


class Smoother(NamedTuple):
    """A Gaussian filter along the last axis."""

    width: float
    noise_variance: float
    """The mean squared error of predicting a value from its neighbours."""

    @classmethod
    def cross_validated(cls, curves: Floats) -> "Smoother":
        """The width that best predicts each value from the others (leave-one-out)."""
        n_points = curves.shape[-1]
        few = curves[: max(_TRIAL_VALUES // curves[0].size, 2)]
        n_widths = int(math.log(max(n_points / 4 / _NARROWEST, 1), _WIDTH_STEP)) + 1
        best = cls(_NARROWEST, math.inf)
        for width in _NARROWEST * _WIDTH_STEP ** np.arange(n_widths):
            sums, weights = _filtered(few, width), _filtered(np.ones(n_points), width)
            own = _filtered(np.ones(1), width)
            error = float(np.mean((few - (sums - own * few) / (weights - own)) ** 2))
            if error > 1.5 * best.noise_variance:
                break
            best = cls(width, error) if error < best.noise_variance else best
        return best

    def __call__(self, curves: Floats) -> Floats:
        return _filtered(curves, self.width) / _filtered(np.ones(curves.shape[-1]), self.width)


def _filtered(values: Floats, width: float) -> Floats:
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(values, width, mode="constant", truncate=3.0))
