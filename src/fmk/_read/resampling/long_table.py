"""Long tables, with a row for each curve and time."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.checks import one_of
from ..._runtime.threads import thread_count
from ..._runtime.types import Array, Floats, GridLike
from ..durations import read_duration
from ..grid import read_grid
from ..tables import table_of_columns
from ..times import Times, require_comparable
from .long_columns import blaming_split_times, read_long_columns
from .periods import PERIODS, cut_into_periods
from .resample import Rule, onto_grid, warn_of_empty_curves
from .samples import Samples
from .wide_gaps import warn_of_wide_gaps


class CurveTable(NamedTuple):
    """The result of `from_long`.

    Attributes
    ----------
    X : ndarray of shape (n_curves, n_points) or (n_curves, n_points, n_channels)
        The curves, in the order of their sorted ids.
    grid : ndarray of shape (n_points,)
        The times of their points. With `period`, these are timedeltas since the period began.
    ids : ndarray of shape (n_curves,)
        Each curve's id. With a list of id columns or with `period`, each is a tuple, which ends
        with the date on which the period began.
    """

    X: Floats
    grid: Array
    ids: Array


def from_long(
    table: Any,
    id: Hashable | list[Hashable] | None,
    time: Hashable | list[Hashable],
    values: Any = None,
    *,
    grid: GridLike = None,
    method: str = "auto",
    outside: str | None = None,
    smoothing: float | None = None,
    period: str | None = None,
    duplicates: str = "raise",
    max_gap: Any = None,
) -> CurveTable:
    """Turn a table that has a row for each curve and time into curves.

    Parameters
    ----------
    table : pandas, polars or Arrow table, or a mapping of columns
        Its rows may come in any order, and empty ones are passed over.
    id : column name, list of column names, or None
        The column, or the columns, that say which curve a row belongs to. With None, the table is
        one series.
    time : column name, or list of two
        The column of numbers, datetimes or timedeltas, or those of the date and the time of day.
    values : column name, or list of column names, optional
        A list gives a channel for each name. By default, every other column is taken.
    grid : array of shape (n_points,), optional
        The grid to interpolate onto. By default the grid is every time in the table, and a value
        that the table lacks is NaN.
    method : {"auto", "linear", "mean", "previous", "spline"}, default="auto"
        How to fill the grid, as in `resample`. By default, a coarse grid takes the mean over time.
        With `period`, a cell begins at its point. It needs `grid` or `max_gap`, except "previous".
    outside : {"error", "hold", "nan"}, optional
        What to do where the grid reaches beyond a curve's values, as in `resample`. The default is
        "nan" with `period` or `max_gap`, and "error" otherwise.
    smoothing : float, optional
        The spline's roughness penalty, as in `resample`.
    period : {"D", "W"}, optional
        Cut each series into days, or into weeks that begin on Monday, by the local clock. Where
        daylight saving repeats an hour, its readings are averaged. Where it skips one, the curve
        has a gap. With `grid`, an unbroken series is interpolated across midnight.
    duplicates : {"raise", "mean"}, default="raise"
        What to do with rows that have the same id and time.
    max_gap : number, timedelta or str such as "2h", optional
        The greatest distance between two readings across which to interpolate. Wider gaps stay NaN,
        and so does a channel that has no readings. They count in no mean.

    Returns
    -------
    CurveTable
        A named tuple of ``X, grid, ids``.

    See Also
    --------
    resample : Puts curves that have their own time stamps onto one grid.
    trajectories : Keeps each subject's own times, for a few visits each.

    Examples
    --------
    >>> table = {"id": ["a", "b", "a", "b"], "t": [0, 0, 1, 1], "volts": [1, 2, 3, 4]}
    >>> fmk.from_long(table, "id", "t", "volts").X.tolist()
    [[1.0, 3.0], [2.0, 4.0]]
    """
    interpolates = grid is not None or max_gap is not None or method == "previous"
    is_plain = method in ("auto", "linear") and outside in (None, "error") and smoothing is None
    if not (interpolates or is_plain):
        raise ValueError("method, outside and smoothing apply only when grid is given; pass grid")
    default = "error" if period is None and max_gap is None and grid is not None else "nan"
    rule = Rule.checked(method, default if outside is None else outside, smoothing)
    averages = one_of("duplicates", duplicates, ("raise", "mean")) == "mean"
    if period is not None:
        one_of("period", period, list(PERIODS), otherwise="None")
    table, periods = table_of_columns(table), None
    with table.blaming_the_file(), blaming_split_times(table, id, time):
        columns = read_long_columns(table, id, time, values)
        if np.isnan(columns.values).all():
            raise ValueError("the table has no values; check which columns hold them")
        samples = columns.grouped().in_time_order(averages)
        if period is not None:
            local = columns.read_times(local=True).values
            periods = cut_into_periods(
                columns, local, period, f"column {time!r}", method == "previous"
            )
            samples = periods.samples
    wanted = Times(np.unique(samples.times), samples.zones) if grid is None else read_grid(grid)
    if not interpolates:
        require_comparable(wanted)
        X = _placed(samples, wanted.values, period is None)
    else:
        widest = None if max_gap is None else read_duration("max_gap", max_gap, samples.times)
        # The table's own times are as fine as its readings, and have no cells to average over.
        method = "linear" if grid is None and method == "auto" else method
        rule = Rule(method, rule.outside, rule.smoothing, widest, period is not None)
        if periods:
            samples = (
                periods.carried() if method == "previous" else periods.joined(wanted.values, widest)
            )
        X = onto_grid(samples, wanted, rule, thread_count(None))
        if widest is None and method != "previous":
            warn_of_wide_gaps(samples, wanted.values)
        warn_of_empty_curves(X, samples)
    assert samples.ids is not None
    return CurveTable(X, wanted.values, samples.ids)


def _placed(samples: Samples, points: Array, needs_every_channel: bool) -> Floats:
    """The values at their own times, with NaN for those that the table lacks."""
    shape = (len(samples), points.size, samples.values.shape[1])
    X = np.full(shape, np.nan)
    curve_of = np.repeat(np.arange(len(samples)), np.diff(samples.ends))
    X[curve_of, np.searchsorted(points, samples.times)] = samples.values
    if needs_every_channel and (empty := np.argwhere(np.isnan(X).all(axis=1))).size:
        raise ValueError(
            f"{samples.name(empty[0, 0])} has no values on channel {empty[0, 1]}; leave it out"
        )
    return X if samples.has_channel_axis else X[:, :, 0]
