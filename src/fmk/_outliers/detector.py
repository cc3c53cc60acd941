"""Judges a curve against its own cluster, at that cluster's scale. See docs/method/outliers.md."""

import math
from dataclasses import dataclass

import numpy as np

from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels
from .residuals import PEAK, SIZE, STEP, STILLNESS, Residuals, medians

# The default cut, in robust deviations. A normal variable passes it three times in 100,000.
DEFAULT_CUT = 4.0
# Fewer curves than this that are alike are still outliers, and not a group of their own.
SMALLEST_GROUP = core.smallest_cluster
# A cluster with fewer curves has no scale of its own, and is judged by that of all the curves.
_LEAST_FOR_A_SCALE = 5
_MAD_TO_DEVIATION = 1.4826
# In logarithms: however alike the others are, an outlier is at least half as far again as they.
_LEAST_SPREAD = 0.1
# A size below this share of the larger ones is as good as 0, so that identical curves have a scale.
_NEGLIGIBLE = 1e-3
# Stands for a size of 0, which has no logarithm.
_TINY = 1e-150
# What a tenth of all curves do is common, and scores at most this much on each measure. The bar is
# lower for stillness, since many sound curves have flat stretches.
_COMMON_SHARE = 0.1
_SCORE_OF_COMMON = np.array([2.5, 2.5, 2.5, 1.0, 2.5])
# In logarithms. A fault at a few points raises the peak and the step at least half as much again as
# the size.
_CONCENTRATED = math.log(1.5)


@dataclass(frozen=True)
class Detector:
    """Its measures are the residuals' sizes and the distance to the centre."""

    residuals: Residuals
    levels: Floats
    """The usual logarithm of each measure, with a row for each cluster."""
    spreads: Floats
    """The robust deviations of those logarithms, in the same shape."""
    cut: float = DEFAULT_CUT

    @classmethod
    def estimate(cls, residuals: Residuals, measures: Floats, labels: Labels) -> "Detector":
        logarithms, k = floored_logarithms(measures), len(residuals.templates)
        levels = np.tile(medians(logarithms), (k, 1))
        own_spreads = np.zeros_like(levels)
        for label in np.flatnonzero(np.bincount(labels) >= _LEAST_FOR_A_SCALE):
            own = logarithms[labels == label]
            levels[label] = medians(own)
            own_spreads[label] = _MAD_TO_DEVIATION * medians(np.abs(own - levels[label]))
        pooled = pooled_spreads(logarithms - levels[labels])
        return cls(residuals, levels, np.maximum(own_spreads, pooled))

    def z_scores(self, measures: Floats, labels: Labels) -> Floats:
        """The robust z-score of each measure. A curve's outlyingness is the greatest."""
        return np.asarray((np.log(measures + _TINY) - self.levels[labels]) / self.spreads[labels])

    def reasons(self, z_scores: Floats, labels: Labels) -> Array:
        """For each curve, the column of the measure that best names what is odd about it.

        A gross fault takes most measures past the cut, and the greatest z-score then says little.
        So the most specific of those measures is named, and the distance only if there is no other.
        """
        is_past, rises = z_scores > self.cut, z_scores * self.spreads[labels]
        named = residual_reasons(is_past, rises, otherwise=z_scores.argmax(axis=1))
        return np.where(is_past[:, STILLNESS], STILLNESS, named)


def residual_reasons(is_past: Array, rises: Floats, otherwise: Array) -> Array:
    """The most specific of the size, the peak and the step, where any of them is past the cut."""
    is_past, rises = is_past[:, :STILLNESS], rises[:, :STILLNESS]
    is_sharp = np.minimum(rises[:, PEAK], rises[:, STEP]) - rises[:, SIZE] > _CONCENTRATED
    # A fault that is spread over the curve raises its peak too, which then names nothing.
    is_named = is_past.copy()
    is_named[:, PEAK] &= ~is_past[:, SIZE]
    most_risen = np.where(is_named, rises, -np.inf).argmax(axis=1)
    # On smooth curves, a spike's steps pass the cut before its peak does.
    is_spike = (is_past[:, PEAK] | is_past[:, STEP]) & is_sharp
    return np.select([is_spike, is_past.any(axis=1)], [PEAK, most_risen], default=otherwise)


def floored_logarithms(measures: Floats) -> Floats:
    floors = _NEGLIGIBLE * _common(measures)
    return np.asarray(np.log(np.maximum(measures, floors) + _TINY))


def pooled_spreads(offsets: Floats) -> Floats:
    """The robust deviation of each column of logarithms, whose usual level is 0."""
    deviations = _MAD_TO_DEVIATION * medians(np.abs(offsets))
    least = np.maximum(_common(offsets) / _SCORE_OF_COMMON[: offsets.shape[1]], _LEAST_SPREAD)
    return np.asarray(np.maximum(deviations, least))


def _common(columns: Floats) -> Floats:
    """The value in each column that a tenth of the curves reach, and at least a group of them."""
    count = max(math.ceil(_COMMON_SHARE * len(columns)), SMALLEST_GROUP)
    rank = max(len(columns) - count, (len(columns) - 1) // 2)
    return np.asarray(np.partition(columns, rank, axis=0)[rank])
