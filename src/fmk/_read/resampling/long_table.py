"""Long tables, with a row for each curve and time."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.checks import distinct
from ..._runtime.memory import require_memory
from ..._runtime.threads import thread_count
from ..._runtime.types import Array, Floats, GridLike
from ..columns import check_channel_names
from ..grid import read_grid
from ..tables import Table, table_of_columns
from ..times import Times, read_times, warn_of_doubtful
from .resample import Rule, onto_grid
from .samples import Samples


class CurveTable(NamedTuple):
    """The result of `from_long`: the curves, their grid, and the id of each."""

    X: Floats
    grid: Array
    ids: Array


def from_long(
    table: Any,
    id: Hashable,
    time: Hashable,
    values: Any = None,
    *,
    grid: GridLike = None,
    method: str = "linear",
    outside: str = "error",
    smoothing: float | None = None,
) -> CurveTable:
    """Turn a table of (curve id, time, values), in any row order, into curves.

    Parameters
    ----------
    table : pandas, polars or Arrow table, or a mapping of columns
    id, time : column names
    values : a column name or a list of them, optional
        A list gives shape (curves, points, channels). By default, every other column.
    grid : array of shape (points,), optional
        Resample onto this grid. Without it, the grid is every time in the table, nothing is
        interpolated, and a value that the table lacks is NaN.
    method, outside, smoothing
        As in `resample`; they need `grid`.

    Returns
    -------
    CurveTable
        ``X, grid, ids``, with the curves in the order of their sorted ids.

    Examples
    --------
    >>> table = {"id": ["a", "b", "a", "b"], "t": [0, 0, 1, 1], "volts": [1, 2, 3, 4]}
    >>> fmk.from_long(table, "id", "t", "volts").X.tolist()
    [[1.0, 3.0], [2.0, 4.0]]
    """
    rule = Rule.checked(method, outside, smoothing)
    if grid is None and rule != ("linear", "error", None):
        raise ValueError("method, outside and smoothing apply only when grid is given; pass grid")
    table = table_of_columns(table)
    with table.blaming_the_file():
        samples = _read(table, id, time, values).in_time_order()
    assert samples.ids is not None
    if grid is not None:
        wanted = read_grid(grid)
        X = onto_grid(samples, wanted, rule, thread_count(None))
        return CurveTable(X, wanted.values, samples.ids)

    points, point_of = np.unique(samples.times, return_inverse=True)
    warn_of_doubtful(Times(points, samples.zones))
    shape = (len(samples), points.size, samples.values.shape[1])
    purpose = f"{shape[0]:,} curves on all {shape[1]:,} times in the table"
    require_memory(shape[0] * shape[1] * shape[2], purpose, "pass a grid to resample onto")
    X = np.full(shape, np.nan)
    X[np.repeat(np.arange(len(samples)), np.diff(samples.ends)), point_of] = samples.values
    if (empty := np.argwhere(np.isnan(X).all(axis=1))).size:
        raise ValueError(
            f"{samples.name(empty[0, 0])} has no values on channel {empty[0, 1]}; leave it out"
        )
    return CurveTable(X if samples.has_channel_axis else X[:, :, 0], points, samples.ids)


def _read(table: Table, id: Hashable, time: Hashable, values: Any) -> Samples:
    present = table.names
    if values is None:
        others = [name for name in present if name not in (id, time)]
        check_channel_names(others if len(others) == len(present) - 2 else [])
        values = others[0] if len(others) == 1 else others
    has_channel_axis = isinstance(values, Iterable) and not isinstance(values, str)
    wanted = [id, time, *(values if has_channel_axis else [values])]
    for name in wanted:
        if present.count(name) != 1 or wanted.count(name) != 1:
            raise ValueError(
                f"column {name!r} must be named once and be in the table once; the table has "
                f"{present}, and an index becomes a column with reset_index()"
            )
    places = [present.index(name) for name in wanted]
    lengths = {len(table.column(at)) for at in places}
    if len(wanted) == 2 or len(lengths) > 1 or 0 in lengths:
        raise ValueError("the table needs a value column, and columns of one length above 0")

    ids, curve_of = distinct(np.asarray(table.column(places[0])), f"column {id!r}", "rows")
    order = np.argsort(curve_of, kind="stable")
    times, zones = read_times(table.column(places[1]), f"column {time!r}")
    columns = np.stack(table.numbers(places[2:]), axis=1, dtype=float)
    ends = np.append(0, np.cumsum(np.bincount(curve_of)))
    return Samples(times[order], columns[order], ends, has_channel_axis, zones, ids)
