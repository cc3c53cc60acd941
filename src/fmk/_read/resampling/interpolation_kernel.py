"""The Numba loops of linear resampling."""

import math

import numpy as np

from ..._runtime.jit import inner, jit
from ..._runtime.types import Array, Floats

# A curve's faults, from the mildest to the one that must be mended first.
FINE, SHORT, EMPTY, INFINITE, UNORDERED = range(5)
_BUCKETS_PER_POINT = 16


@jit
def interpolate(
    times: Floats, values: Floats, ends: Array, grid: Floats, out: Floats, faults: Array
) -> None:
    """Fill out[i] from the samples ends[i]:ends[i + 1], holding the end values beyond them.

    `grid` ascends, and NaN values are skipped. faults[i] gets the curve's worst fault.
    """
    longest = 1
    for curve in range(len(out)):
        longest = max(longest, ends[curve + 1] - ends[curve])
    knots, heights, slopes = np.empty(longest), np.empty(longest), np.empty(longest)
    segments, buckets = np.empty(len(grid) + 1, np.uint32), _buckets(grid)
    for curve in range(len(out)):
        span = slice(ends[curve], ends[curve + 1])
        for channel in range(values.shape[1]):
            count, fault = _collect(times[span], values[span, channel], knots, heights)
            if fault == FINE:
                fault = SHORT if grid[0] < knots[0] or grid[-1] > knots[count - 1] else FINE
                for knot in range(count - 1):
                    rise = heights[knot + 1] - heights[knot]
                    slopes[knot] = rise / (knots[knot + 1] - knots[knot])
                slopes[count - 1] = 0.0
                _mark_segments(knots[:count], grid, buckets, segments)
                at, first = segments[0], knots[0]
                for point in range(len(grid)):
                    at = max(at, segments[point])
                    run = max(grid[point], first) - knots[at]
                    out[curve, point, channel] = heights[at] + slopes[at] * run
            faults[curve] = max(faults[curve], fault)


@inner
def _collect(times: Floats, values: Floats, knots: Floats, heights: Floats) -> tuple[int, int]:
    """Copy the samples that are not gaps. Returns their number, and any fault."""
    count, latest, fault = 0, -math.inf, FINE
    for sample in range(len(times)):
        time, value = times[sample], values[sample]
        if not latest < time < math.inf:
            return 0, UNORDERED
        if math.isinf(value):
            fault = INFINITE
        knots[count], heights[count], latest = time, value, time
        count += not math.isnan(value)
    return count, fault if count else EMPTY


@inner
def _bucket(time: float, grid: Floats) -> int:
    last = _BUCKETS_PER_POINT * len(grid)
    return int(min(max((time - grid[0]) * (last / (grid[-1] - grid[0])), 0.0), last))


@inner
def _buckets(grid: Floats) -> Array:
    """For each of many equal slices of the grid's range, the number of points before it."""
    before = np.empty(_BUCKETS_PER_POINT * len(grid) + 1, np.uint32)
    point = 0
    for bucket in range(len(before)):
        while point < len(grid) and _bucket(grid[point], grid) < bucket:
            point += 1
        before[bucket] = point
    return before


@inner
def _mark_segments(knots: Floats, grid: Floats, buckets: Array, segments: Array) -> None:
    """Write each knot's number at the first point that it covers, and 0 elsewhere.

    Merging the two sorted lists would be shorter, but mispredicts a branch at nearly every knot.
    """
    segments[:] = 0
    for knot in range(len(knots)):
        point = np.int64(buckets[_bucket(knots[knot], grid)])
        while point < len(grid) and grid[point] < knots[knot]:
            point += 1
        segments[point] = knot
