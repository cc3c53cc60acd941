"""Long tables, with a row for each curve and time."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.checks import distinct
from ..._runtime.memory import require_memory
from ..._runtime.threads import thread_count
from ..._runtime.types import Array, Floats, GridLike
from ..frames import column_numbers, is_frame
from ..grid import as_times, checked_grid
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
    table : pandas or polars frame, or a mapping of columns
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
    samples = _read(table, id, time, values).in_time_order()
    assert samples.ids is not None
    if grid is not None:
        points = checked_grid(grid)
        return CurveTable(onto_grid(samples, points, rule, thread_count(None)), points, samples.ids)

    points, point_of = np.unique(samples.times, return_inverse=True)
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


def _read(table: Any, id: Hashable, time: Hashable, values: Any) -> Samples:
    if not (is_frame(table) or isinstance(table, Mapping)):
        raise ValueError(
            f"table must be a frame or a mapping of columns; got {type(table).__name__}"
        )
    present = list(table.columns if is_frame(table) else table)
    if values is None:
        others = [name for name in present if name not in (id, time)]
        values = others[0] if len(others) == 1 else others
    has_channel_axis = isinstance(values, Iterable) and not isinstance(values, str)
    channels = list(values) if has_channel_axis else [values]
    wanted = [id, time, *channels]
    for name in wanted:
        if present.count(name) != 1 or wanted.count(name) != 1:
            raise ValueError(
                f"column {name!r} must be named once and be in the table once; the table has "
                f"{present}, and an index becomes a column with reset_index()"
            )
    if not channels or len({len(table[name]) for name in wanted}) > 1 or not len(table[id]):
        raise ValueError("the table needs a value column, and columns of one length above 0")

    ids, curve_of = distinct(np.asarray(table[id]), f"column {id!r}", "rows")
    order = np.argsort(curve_of, kind="stable")
    times = as_times(table[time], f"column {time!r}")[order]
    columns = np.stack(
        [column_numbers(table[name], name) for name in channels], axis=1, dtype=float
    )
    ends = np.append(0, np.cumsum(np.bincount(curve_of)))
    return Samples(times, columns[order], ends, has_channel_axis, ids)
