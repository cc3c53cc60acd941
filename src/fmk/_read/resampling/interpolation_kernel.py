"""The Numba loops of resampling. Each takes time linear in the readings and the points."""

import math

import numpy as np

from ..._runtime.jit import inner, jit
from ..._runtime.types import Array, Floats

# A curve's faults, from the mildest to the one that must be mended first.
FINE, SHORT, EMPTY, INFINITE, UNORDERED = range(5)
_BUCKETS_PER_POINT = 16


@jit
def interpolate(
    times: Floats,
    values: Floats,
    ends: Array,
    grid: Floats,
    out: Floats,
    faults: Array,
    edges: Floats,
    least_readings: float,
    holds_previous: bool,
    max_gap: float,
    holds_ends: bool,
) -> None:
    """Fill out[i] from the samples ends[i]:ends[i + 1].

    `grid` ascends, and NaN values are skipped. faults[i] gets the curve's worst fault. The cell
    between two `edges` takes the mean over time if it spans `least_readings` of a curve's usual
    steps. Points beyond the readings are NaN, unless it `holds_ends`.
    """
    longest = 1
    for curve in range(len(out)):
        longest = max(longest, ends[curve + 1] - ends[curve])
    all_knots, heights, slopes = np.empty(longest), np.empty(longest), np.empty(longest)
    segments, buckets = np.empty(len(grid) + 1, np.uint32), _buckets(grid)
    widest_cell = np.diff(edges).max()
    for curve in range(len(out)):
        span = slice(ends[curve], ends[curve + 1])
        for channel in range(values.shape[1]):
            count, fault = _collect(times[span], values[span, channel], all_knots, heights)
            knots, row = all_knots[:count], out[curve, :, channel]
            row[:] = math.nan
            if fault == FINE:
                for knot in range(count - 1):
                    rise = 0.0 if holds_previous else heights[knot + 1] - heights[knot]
                    slopes[knot] = rise / (knots[knot + 1] - knots[knot])
                slopes[count - 1] = 0.0
                _mark_segments(knots, grid, buckets, segments)
                at, first = segments[0], knots[0]
                for point in range(len(grid)):
                    at = max(at, segments[point])
                    row[point] = heights[at] + slopes[at] * (max(grid[point], first) - knots[at])
                if max_gap < math.inf:
                    _blank_wide_gaps(knots, grid, max_gap, holds_previous, row)
                last = math.inf if holds_previous else knots[-1]
                is_short = grid[0] < first or grid[-1] > last
                if is_short and not holds_ends:
                    row[(grid < first) | (grid > last)] = math.nan
                least_width = _least_width(knots, least_readings, widest_cell)
                if least_width <= widest_cell:
                    _average(knots, heights, slopes, grid, edges, least_width, max_gap, row)
                    begins = grid[0] if edges[1] - edges[0] < least_width else edges[1]
                    ends_at = grid[-1] if edges[-1] - edges[-2] < least_width else edges[-2]
                    is_short = begins < first or ends_at > last
                fault = SHORT if is_short else FINE
            faults[curve] = max(faults[curve], fault)


@inner
def _least_width(knots: Floats, least_readings: float, widest_cell: float) -> float:
    """The width from which a cell takes the mean. The median step is found only if it matters."""
    n_small = 0
    for knot in range(len(knots) - 1):
        n_small += least_readings * (knots[knot + 1] - knots[knot]) <= widest_cell
    if least_readings == 0.0:
        return 0.0
    if 2 * n_small < max(len(knots) - 1, 1):
        return math.inf
    return float(least_readings * np.median(np.diff(knots)))


@inner
def _average(
    knots: Floats,
    heights: Floats,
    slopes: Floats,
    grid: Floats,
    edges: Floats,
    least_width: float,
    max_gap: float,
    row: Floats,
) -> None:
    """Write the mean of the straight lines over each wide cell, as far as they cover it."""
    first = 0
    for cell in range(len(row)):
        low, high = edges[cell], edges[cell + 1]
        while first + 1 < len(knots) and knots[first + 1] <= low:
            first += 1
        if high - low < least_width:
            continue
        integral = covered = total = count = 0.0
        # A cell whose readings all lie on the grid loses none of them, however uneven that is.
        is_needed, on_grid = least_width == 0, (grid[cell], grid[min(cell + 1, len(row) - 1)])
        for knot in range(first, len(knots)):
            is_near = abs(2 * knots[knot] - low - high) <= (high - low) * (1 + 1e-6)
            is_needed |= is_near and knots[knot] != on_grid[0] and knots[knot] != on_grid[1]
            if knots[knot] >= high:
                break
            if knots[knot] >= low:
                total, count = total + heights[knot], count + 1
            if knot + 1 < len(knots) and knots[knot + 1] - knots[knot] <= max_gap:
                start, stop = max(knots[knot], low), min(knots[knot + 1], high)
                middle = heights[knot] + slopes[knot] * ((start + stop) / 2 - knots[knot])
                integral, covered = integral + middle * (stop - start), covered + (stop - start)
        if is_needed and covered > 0:
            row[cell] = integral / covered
        elif is_needed and count > 0:  # its readings lie too far from any other for a line
            row[cell] = total / count


@inner
def _blank_wide_gaps(
    knots: Floats, grid: Floats, max_gap: float, holds_previous: bool, row: Floats
) -> None:
    """Write NaN between readings that lie too far apart, or too far from the one that holds."""
    before = 0
    for point, time in enumerate(grid):
        while before + 1 < len(knots) and knots[before + 1] <= time:
            before += 1
        is_between = knots[before] < time and before + 1 < len(knots) and not holds_previous
        until = knots[before + 1] if is_between else time
        if abs(until - knots[before]) > max_gap:
            row[point] = math.nan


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
