"""The Numba loop of linear resampling."""

import math

import numpy as np

from .._jit import jit
from .._types import Array, Floats

FINE, UNORDERED, INFINITE, EMPTY, SHORT = range(5)


@jit
def interpolate(
    times: Floats, values: Floats, ends: Array, grid: Floats, out: Floats, faults: Array
) -> None:
    """Fill out[i] from the samples ends[i]:ends[i + 1], holding the end values beyond them.

    `grid` ascends, and NaN values are skipped. faults[i] gets the curve's fault, if it has one.
    """
    longest = 1
    for curve in range(len(out)):
        longest = max(longest, ends[curve + 1] - ends[curve])
    knots, heights, slopes = np.empty(longest), np.empty(longest), np.empty(longest)
    for curve in range(len(out)):
        for channel in range(values.shape[1]):
            count, latest = 0, -math.inf
            for sample in range(ends[curve], ends[curve + 1]):
                time, value = times[sample], values[sample, channel]
                if not latest < time < math.inf:
                    faults[curve] = UNORDERED
                elif math.isinf(value) and faults[curve] != UNORDERED:
                    faults[curve] = INFINITE
                knots[count], heights[count], latest = time, value, time
                count += not math.isnan(value)
            if faults[curve] == UNORDERED or faults[curve] == INFINITE:
                break
            if count == 0:
                faults[curve] = EMPTY
                break
            if grid[0] < knots[0] or grid[-1] > knots[count - 1]:
                faults[curve] = SHORT

            for knot in range(count - 1):
                slopes[knot] = (heights[knot + 1] - heights[knot]) / (knots[knot + 1] - knots[knot])
            slopes[count - 1] = 0.0
            knot = 0
            for point in range(len(grid)):
                time = max(grid[point], knots[0])
                while knot + 1 < count and knots[knot + 1] <= time:
                    knot += 1
                out[curve, point, channel] = heights[knot] + slopes[knot] * (time - knots[knot])
