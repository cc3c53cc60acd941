"""The levels and the scales that normalising removes, which `drift` must therefore watch."""

from typing import NamedTuple

import numpy as np

from .._data.curves import Curves
from .._runtime.types import Array, Floats

# A model normalises because amounts vary, so only gross changes count. A scale is odd if it lies
# this factor beyond the usual ones, which leave out this share at each end.
_GROSS_FACTOR, _TAIL = 3.0, 0.05


class Amounts(NamedTuple):
    bounds: Floats
    """The least and the greatest usual value of each column of `amounts_of`."""
    odd_share: float
    """The share of the training curves that lay beyond them."""

    @classmethod
    def usual_for(cls, sample: Curves) -> "Amounts":
        amounts = amounts_of(sample)
        # A channel that a curve lacks counts as a typical one.
        known = np.nan_to_num(np.where(np.isnan(amounts), _means(amounts, axis=0), amounts))
        low, high = np.quantile(known, [_TAIL, 1 - _TAIL], axis=0).reshape(2, 2, -1)
        room = _GROSS_FACTOR * (high[0] - low[0] + high[1])
        least = np.append(low[0] - room, low[1] / _GROSS_FACTOR)
        greatest = np.append(high[0] + room, high[1] * _GROSS_FACTOR)
        usual = cls(np.nan_to_num(np.array([least, greatest])), 0.0)
        return cls(usual.bounds, float(usual.are_odd(amounts).mean()))

    def are_odd(self, amounts: Floats) -> Array:
        return np.asarray(((amounts < self.bounds[0]) | (amounts > self.bounds[1])).any(axis=1))


def amounts_of(curves: Curves) -> Floats:
    """For each curve, the mean of each channel, and then each one's mean absolute deviation."""
    values = curves.layout.by_point_and_channel(curves.rows()).astype(float)
    levels = _means(values, axis=1)
    return np.hstack([levels, _means(np.abs(values - levels[:, np.newaxis]), axis=1)])


def _means(values: Floats, axis: int) -> Floats:
    """The mean of what was observed, or NaN. NumPy's `nanmean` would warn of that."""
    with np.errstate(all="ignore"):
        return np.asarray(np.nansum(values, axis) / np.count_nonzero(~np.isnan(values), axis))
