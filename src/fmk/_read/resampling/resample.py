"""Ragged or gappy curves onto one grid."""

from typing import Any, NamedTuple

import numpy as np

from ..._data.grid import positions, shown, time_kind
from ..._runtime.checks import one_of, real_number
from ..._runtime.threads import for_each, spans, thread_count
from ..._runtime.types import Array, CurvesLike, Floats, GridLike
from ..._runtime.warn import warn
from ..grid import checked_grid, read_grid
from ..layouts import is_channels_first
from ..times import Times, require_comparable
from .samples import Samples, gather

_FEWEST_FOR_A_SPLINE, _MOST_NAMED = 5, 10
# For each method, how many of a curve's steps a cell must span to take their mean. For "auto" that
# is two, less the jitter of real clocks.
_LEAST_READINGS = {"auto": 1.96, "mean": 0.0} | dict.fromkeys(
    ["linear", "previous", "spline"], np.inf
)


def resample(
    X: CurvesLike,
    times: Any = None,
    *,
    grid: GridLike = None,
    method: str = "auto",
    outside: str = "error",
    smoothing: float | None = None,
    channel_axis: int = -1,
    n_threads: int | None = None,
) -> Floats:
    """Put curves that have their own time stamps, unequal lengths or gaps onto one grid.

    Parameters
    ----------
    X : curves
        A list of curves of any lengths, or anything that `FunctionalKMeans` takes in memory.
        NaN, nulls and masked values mark gaps.
    times : array, or list with an array for each curve, optional
        The time stamps, in any order. By default the input's own: its coordinate, its header, or
        each curve's index. Without any, they are evenly spaced on [0, 1].
    grid : array of shape (n_points,), optional
        The grid to evaluate on. It may be left out if all curves have the same time stamps.
    method : {"auto", "linear", "mean", "previous", "spline"}, default="auto"
        "linear" draws straight lines between the samples. "mean" takes the mean of those lines over
        the cell around each point, so that every sample counts. "auto" takes that mean where the
        grid is at least twice as coarse as a curve's samples, and the lines elsewhere. "previous"
        holds each sample until the next, and after the last. "spline" is SciPy's smoothing spline.
    outside : {"error", "hold", "nan"}, default="error"
        Where the grid reaches beyond a curve's first or last value: refuse, repeat the value at
        that end, or write NaN.
    smoothing : float, optional
        The spline's roughness penalty, with each curve's time span scaled to [0, 1]. 0
        interpolates. By default it is cross-validated for each curve.
    channel_axis, n_threads
        As in `FunctionalKMeans`.

    Returns
    -------
    ndarray of n_curves curves
        The curves on the grid, in the input's layout.

    See Also
    --------
    from_long : The same for a table that has a row for each curve and time.
    FunctionalKMeans.impute : Fills gaps from a fitted model.

    Examples
    --------
    >>> fmk.resample([[0, 4], [0, np.nan, 2]], [[0, 4], [0, 1, 2]], grid=[0, 1, 2]).tolist()
    [[0.0, 1.0, 2.0], [0.0, 1.0, 2.0]]
    """
    rule = Rule.checked(method, outside, smoothing)
    channels_first = is_channels_first(channel_axis)
    points = None if grid is None else read_grid(grid)
    samples = gather(X, times, points.values if points else None, channels_first)
    if not points:
        points = Times(checked_grid(samples.times[samples.span(0)], "times"), samples.zones)
        if not np.array_equal(samples.times, np.tile(points.values, len(samples))):
            raise ValueError("the curves have different time stamps; pass the grid to put them on")
    curves = onto_grid(samples, points, rule, thread_count(n_threads))
    if rule.outside == "nan":
        warn_of_empty_curves(curves, samples)
    return np.ascontiguousarray(curves.swapaxes(1, -1)) if channels_first else curves


class Rule(NamedTuple):
    method: str
    outside: str
    smoothing: float | None
    max_gap: float | None = None
    has_periods: bool = False
    """Whether the series were cut into periods. Each cell then begins at its point."""

    @classmethod
    def checked(cls, method: str, outside: str, smoothing: float | None) -> "Rule":
        one_of("method", method, list(_LEAST_READINGS))
        one_of("outside", outside, ("error", "hold", "nan"))
        if smoothing is not None and method != "spline":
            raise ValueError("smoothing applies only to method='spline'")
        return cls(method, outside, smoothing and real_number("smoothing", smoothing))

    def edges(self, points: Floats) -> Floats:
        """The bounds of the cells of these ascending points."""
        first, last = 2 * points[0] - points[1], 2 * points[-1] - points[-2]
        if self.has_periods:
            return np.append(points, last)
        return np.asarray((np.append(first, points) + np.append(points, last)) / 2)


def onto_grid(samples: Samples, wanted: Times, rule: Rule, n_threads: int) -> Floats:
    from . import interpolation_kernel as kernel

    grid = wanted.values
    require_comparable(Times(samples.times, samples.zones), wanted)
    if time_kind(grid) != time_kind(samples.times):
        raise ValueError(
            f"grid holds {time_kind(grid)}, but the time stamps are {time_kind(samples.times)}"
        )
    shape = (len(samples), grid.size, samples.values.shape[1])
    descends = grid[0] > grid[-1]
    ascending = np.ascontiguousarray(grid[::-1] if descends else grid)
    points, out = positions(ascending, ascending[0]), np.empty(shape)
    max_gap = np.inf if rule.max_gap is None else rule.max_gap * (1 + 1e-9)
    cells = rule.edges(points), _LEAST_READINGS[rule.method]
    method = *cells, rule.method == "previous", max_gap, rule.outside == "hold"

    def interpolate(samples: Samples) -> Array:
        times, faults = positions(samples.times, ascending[0]), np.zeros(len(samples), np.int8)

        def fill(span: slice) -> None:
            ends = samples.ends[span.start : span.stop + 1]
            kernel.interpolate(
                times, samples.values, ends, points, out[span], faults[span], *method
            )

        for_each(fill, spans(len(samples), 1 + 2**19 // grid.size), n_threads)
        return faults

    faults = interpolate(samples)
    if (faults == kernel.UNORDERED).any():
        samples = samples.in_time_order()
        faults = interpolate(samples)
    for fault, message in (
        (kernel.UNORDERED, "has time stamps too close to tell apart; drop or average them"),
        (kernel.INFINITE, "has an infinite value; replace it, or mark it as a gap with NaN"),
    ):
        if (bad := np.flatnonzero(faults == fault)).size:
            raise ValueError(f"{samples.name(bad[0])} {message}")
    leaves_gaps = rule.outside == "nan" or rule.max_gap is not None or rule.has_periods
    empty = np.flatnonzero(faults == kernel.EMPTY)
    if empty.size and (rule.outside == "error" or not leaves_gaps):
        raise ValueError(
            f"{samples.name(empty[0])} has no values, or none on one of its channels; leave it "
            "out, or pass outside='nan'"
        )
    short = np.flatnonzero(faults == kernel.SHORT)
    if short.size and rule.outside == "error":
        raise _short_curve_error(samples, short, ascending)
    if rule.method == "spline":
        for curve in range(len(samples)):
            _fit_splines(samples, curve, ascending, rule.smoothing, out[curve])
    out = np.ascontiguousarray(out[:, ::-1]) if descends else out
    return out if samples.has_channel_axis else out[:, :, 0]


def warn_of_empty_curves(curves: Floats, samples: Samples) -> None:
    """Only of those that had values. A curve without any is NaN as a matter of course."""
    is_empty = np.isnan(curves).reshape(len(curves), -1).all(axis=1)
    empty = np.flatnonzero(is_empty & samples.has_values())
    if empty.size:
        named = ", ".join(map(samples.name, empty[:_MOST_NAMED])) + ", ..." * (
            empty.size > _MOST_NAMED
        )
        warn(
            f"{empty.size:,} of the {len(curves):,} curves are all NaN, since no point of the grid "
            f"lies among their values: {named}. Use a finer grid, leave them out, or fit with "
            'invalid="skip". For a few visits a subject, see fmk.trajectories'
        )


def _observed(samples: Samples, curve: int) -> list[tuple[Array, Floats]]:
    """Each channel's times and values, without its gaps."""
    times, values = samples.times[samples.span(curve)], samples.values[samples.span(curve)]
    return [(times[~np.isnan(column)], column[~np.isnan(column)]) for column in values.T]


def _short_curve_error(samples: Samples, short: Array, grid: Array) -> ValueError:
    channels = _observed(samples, short[0])
    first, last = max(times[0] for times, _ in channels), min(times[-1] for times, _ in channels)
    mend = (
        "narrow the grid, or pass outside='hold' to repeat the end values or outside='nan' to "
        "leave gaps"
    )
    starts, stops = samples.times[samples.ends[:-1]], samples.times[samples.ends[1:] - 1]
    if np.mean(starts > stops.min()) >= 0.5:
        mend = (
            "the curves share no times, so subtract each one's start from its times, as with "
            'table[time] - table.groupby(id)[time].transform("min"), and pass a grid of such '
            "lengths"
        )
    return ValueError(
        f"{samples.name(short[0])} has values only from {shown(first)} to {shown(last)}, but the "
        f"grid runs from {shown(grid[0])} to {shown(grid[-1])} ({short.size} of {len(samples)} "
        f"curves fall short); {mend}"
    )


def _fit_splines(
    samples: Samples, curve: int, grid: Array, smoothing: float | None, out: Floats
) -> None:
    from scipy.interpolate import make_smoothing_spline

    for channel, (times, values) in enumerate(_observed(samples, curve)):
        if not len(times):
            continue
        if len(times) < _FEWEST_FOR_A_SPLINE:
            raise ValueError(
                f"{samples.name(curve)} has {len(times)} values on channel {channel}, and a spline "
                f"needs {_FEWEST_FOR_A_SPLINE}; leave it out, or use method='linear'"
            )
        # SciPy searches a fixed range of penalties, which suits steps of about 1.
        knots, points = positions(times, times[0]), positions(grid, times[0])
        n_steps = len(knots) - 1
        scale = n_steps / np.ptp(knots)
        knots, points = (knots - knots[0]) * scale, (points - knots[0]) * scale
        penalty = None if smoothing is None else smoothing * n_steps**3
        # Without its level, a constant channel comes back exact, and not with the solver's
        # rounding.
        level = np.median(values)
        spline = make_smoothing_spline(knots, values - level, lam=penalty)
        is_filled = ~np.isnan(out[:, channel])
        out[is_filled, channel] = level + spline(points[is_filled].clip(0, n_steps))
