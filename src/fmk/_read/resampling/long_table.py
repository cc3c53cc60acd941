"""Long tables, with a row for each curve and time."""

import math
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.checks import distinct, one_of
from ..._runtime.memory import require_memory
from ..._runtime.threads import thread_count
from ..._runtime.types import Array, Floats, GridLike
from ..._runtime.warn import warn
from ..columns import check_channel_names
from ..durations import read_duration
from ..grid import read_grid
from ..tables import Table, table_of_columns
from ..times import Times, read_times, warn_of_doubtful
from .periods import PERIODS, period_starts
from .resample import Rule, onto_grid
from .samples import Samples
from .wide_gaps import warn_of_wide_gaps, without_wide_gaps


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
    id: Hashable | list[Hashable],
    time: Hashable,
    values: Any = None,
    *,
    grid: GridLike = None,
    method: str = "linear",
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
        Its rows may come in any order.
    id : column name, or list of column names
        The column, or the columns, that say which curve a row belongs to.
    time : column name
        The column of numbers, datetimes or timedeltas.
    values : column name, or list of column names, optional
        A list gives a channel for each name. By default, every other column is taken.
    grid : array of shape (n_points,), optional
        The grid to interpolate onto. By default the grid is every time in the table, and a value
        that the table lacks is NaN.
    method : {"linear", "spline"}, default="linear"
        How to interpolate, as in `resample`. It needs `grid` or `max_gap`.
    outside : {"error", "hold", "nan"}, optional
        What to do where the grid reaches beyond a curve's values, as in `resample`. The default is
        "nan" with `period` or `max_gap`, and "error" otherwise.
    smoothing : float, optional
        The spline's roughness penalty, as in `resample`.
    period : {"D", "W"}, optional
        Cut each series into days, or into weeks that begin on Monday, by the local clock. Where
        daylight saving repeats an hour, its readings are averaged. Where it skips one, the curve
        has a gap.
    duplicates : {"raise", "mean"}, default="raise"
        What to do with rows that have the same id and time.
    max_gap : number, timedelta or str such as "2h", optional
        The greatest distance between two readings across which to interpolate. Wider gaps stay NaN.

    Returns
    -------
    CurveTable
        A named tuple of ``X, grid, ids``.

    See Also
    --------
    resample : Puts curves that have their own time stamps onto one grid.

    Examples
    --------
    >>> table = {"id": ["a", "b", "a", "b"], "t": [0, 0, 1, 1], "volts": [1, 2, 3, 4]}
    >>> fmk.from_long(table, "id", "t", "volts").X.tolist()
    [[1.0, 3.0], [2.0, 4.0]]
    """
    interpolates = grid is not None or max_gap is not None
    if not interpolates and (method, outside or "error", smoothing) != ("linear", "error", None):
        raise ValueError("method, outside and smoothing apply only when grid is given; pass grid")
    default = "error" if period is None and max_gap is None else "nan"
    rule = Rule.checked(method, default if outside is None else outside, smoothing)
    averages = one_of("duplicates", duplicates, ("raise", "mean")) == "mean"
    if period is not None:
        one_of("period", period, PERIODS, otherwise="None")
    table = table_of_columns(table)
    with table.blaming_the_file():
        samples = _read(table, id, time, values, period, averages)
    assert samples.ids is not None

    wanted = Times(np.unique(samples.times), samples.zones) if grid is None else read_grid(grid)
    if not interpolates:
        warn_of_doubtful(wanted)
        return CurveTable(
            _placed(samples, wanted.values, period is None), wanted.values, samples.ids
        )
    widest = None if max_gap is None else read_duration("max_gap", max_gap, samples.times)
    X = onto_grid(samples, wanted, rule, thread_count(None))
    if widest is None:
        warn_of_wide_gaps(samples, wanted.values)
    else:
        without_wide_gaps(X if X.ndim == 3 else X[:, :, np.newaxis], samples, wanted.values, widest)
    return CurveTable(X, wanted.values, samples.ids)


def _placed(samples: Samples, points: Array, needs_every_channel: bool) -> Floats:
    """The values at their own times, with NaN for those that the table lacks."""
    shape = (len(samples), points.size, samples.values.shape[1])
    purpose = f"{shape[0]:,} curves on all {shape[1]:,} times in the table"
    require_memory(math.prod(shape), purpose, "pass a grid to resample onto")
    X = np.full(shape, np.nan)
    curve_of = np.repeat(np.arange(len(samples)), np.diff(samples.ends))
    X[curve_of, np.searchsorted(points, samples.times)] = samples.values
    if needs_every_channel and (empty := np.argwhere(np.isnan(X).all(axis=1))).size:
        raise ValueError(
            f"{samples.name(empty[0, 0])} has no values on channel {empty[0, 1]}; leave it out"
        )
    return X if samples.has_channel_axis else X[:, :, 0]


def _read(
    table: Table, id: Any, time: Hashable, values: Any, period: str | None, averages: bool
) -> Samples:
    """The table's samples, in time order."""
    id_names = id if isinstance(id, list) else [id]
    if values is None:
        others = [name for name in table.names if name not in (*id_names, time)]
        check_channel_names(others if len(others) == len(table.names) - len(id_names) - 1 else [])
        values = others[0] if len(others) == 1 else others
    has_channel_axis = isinstance(values, Iterable) and not isinstance(values, str)
    id_places, (time_place,), value_places = _places(
        table, id_names, [time], list(values) if has_channel_axis else [values]
    )
    keys = [_id_column(table, at) for at in id_places]
    time_column, time_name = table.column(time_place), f"column {time!r}"
    times = read_times(time_column, time_name)
    columns = np.stack(table.numbers(value_places), axis=1, dtype=float)
    as_tuples = isinstance(id, list)
    samples = _grouped(keys, as_tuples, times, columns, has_channel_axis).in_time_order(averages)
    if period is None:
        return samples

    # A day whose readings are all missing is as absent as one without rows.
    has_values = ~np.isnan(columns).all(axis=1)
    if not has_values.any():
        raise ValueError("the table has no values; check which columns hold them")
    local = read_times(time_column, time_name, local=True).values[has_values]
    starts = period_starts(local, period, time_name)
    keys = [(names, codes[has_values]) for names, codes in keys]
    keys.append(np.unique(starts, return_inverse=True))
    days = _grouped(keys, True, Times(local - starts), columns[has_values], has_channel_axis)
    # Any times that repeat now are those of the hour that the end of daylight saving repeats.
    return days.in_time_order(averages_repeats=True)


def _places(table: Table, *groups: list[Any]) -> list[list[int]]:
    """For each group of names, the positions of its columns."""
    wanted, present = [name for group in groups for name in group], table.names
    for name in wanted:
        if present.count(name) != 1 or wanted.count(name) != 1:
            raise ValueError(
                f"column {name!r} must be named once and be in the table once; the table has "
                f"{present}, and an index becomes a column with reset_index()"
            )
    lengths = {len(table.column(present.index(name))) for name in wanted}
    if not all(groups) or len(lengths) > 1 or 0 in lengths:
        raise ValueError("the table needs an id, a value column, and columns of one length above 0")
    return [list(map(present.index, group)) for group in groups]


def _id_column(table: Table, at: int) -> tuple[Array, Array]:
    """The column's sorted distinct ids, and each row's position among them."""
    name = f"column {table.names[at]!r}"
    ids, codes = distinct(np.asarray(table.column(at)), name, "rows")
    seen: dict[str, str] = {}
    for text in (one for one in ids.tolist() if isinstance(one, str)):
        tidy = " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").split())
        if seen.setdefault(tidy, text) != text:
            warn(
                f"{name} has the ids {seen[tidy]!r} and {text!r}, which look the same but are "
                "taken as two curves; if they are one, tidy them, as with .str.strip()"
            )
            break
    return ids, codes


def _grouped(
    keys: list[tuple[Array, Array]],
    as_tuples: bool,
    times: Times,
    columns: Floats,
    has_channel_axis: bool,
) -> Samples:
    """Rows with the same keys make one curve."""
    order = np.lexsort([codes for _, codes in reversed(keys)])
    changes = np.any([np.diff(codes[order]) != 0 for _, codes in keys], axis=0)
    starts = np.flatnonzero(np.append(True, changes))
    parts = [names[codes[order[starts]]] for names, codes in keys]
    ids = parts[0]
    if as_tuples:
        # `tolist` would turn nanoseconds into integers.
        plain = [
            list(p) if p.dtype.kind in "mM" and p.dtype != "M8[D]" else p.tolist() for p in parts
        ]
        ids = np.fromiter(zip(*plain, strict=True), object, len(starts))
    ends = np.append(starts, len(order))
    return Samples(times.values[order], columns[order], ends, has_channel_axis, times.zones, ids)
