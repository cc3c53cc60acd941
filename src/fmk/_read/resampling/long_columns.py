"""The columns of a long table, and the grouping of its rows into curves."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._data.grid import time_kind
from ..._data.vectors import distinct
from ..._runtime.types import Array, Floats
from ..columns import check_channel_names
from ..covariates import cells_of, missing_cells, spelt_alike
from ..tables import Table
from ..times import Times, read_times
from .samples import Samples


@dataclass(frozen=True)
class LongColumns:
    keys: list[tuple[Array, Array]]
    """For each column of ids, its sorted distinct values, and each row's position among them."""
    has_tuple_ids: bool
    times: Times
    values: Floats
    """A column for each channel."""
    names: tuple[str, ...]
    has_channel_axis: bool
    rows: Array
    """The rows of the table that are not empty. Every other member has an entry for each."""
    read_times: Callable[..., Times]
    """Reads the times again, with the options of `read_times`."""

    @property
    def _all_keys(self) -> list[tuple[Array, Array]]:
        return self.keys or [(np.zeros(1, int), np.zeros(len(self.values), int))]

    @cached_property
    def order(self) -> Array:
        """The rows as `grouped` has them: by their keys, and otherwise as they came."""
        return np.lexsort([codes for _, codes in reversed(self._all_keys)])

    def grouped(self) -> Samples:
        """Rows with the same keys make one curve. Without any keys, all the rows do."""
        keys, order = self._all_keys, self.order
        changes = np.any([np.diff(codes[order]) != 0 for _, codes in keys], axis=0)
        starts = np.flatnonzero(np.append(True, changes))
        parts = [names[codes[order[starts]]] for names, codes in keys]
        ids = parts[0]
        if self.has_tuple_ids:
            # `tolist` would turn nanoseconds into integers.
            plain = [
                list(p) if p.dtype.kind in "mM" and p.dtype != "M8[D]" else p.tolist()
                for p in parts
            ]
            ids = np.fromiter(zip(*plain, strict=True), object, len(starts))
        ends, (times, zones) = np.append(starts, len(order)), self.times
        return Samples(times[order], self.values[order], ends, self.has_channel_axis, zones, ids)


def read_long_columns(
    table: Table, id: Any, time: Any, values: Any, set_aside: Sequence[Hashable] = ()
) -> LongColumns:
    """The columns that are `set_aside` must be in the table, and are no values."""
    has_no_id = id is None and None not in table.names
    id_names = [] if has_no_id else id if isinstance(id, list) else [id]
    time_names = time if isinstance(time, list) and len(time) == 2 else [time]
    if values is None:
        named = [*id_names, *time_names, *set_aside]
        others = [name for name in table.names if name not in named]
        check_channel_names(others if len(others) == len(table.names) - len(named) else [])
        values = others[0] if len(others) == 1 else others
    has_channel_axis = isinstance(values, Iterable) and not isinstance(values, str)
    value_names = list(values) if has_channel_axis else [values]
    id_places, time_places, value_places, other_places = _places(
        table, id_names, time_names, value_names, list(set_aside)
    )
    lengths = {
        len(table.column(at)) for at in (*id_places, *time_places, *value_places, *other_places)
    }
    if not (value_places and (id_places or has_no_id)) or len(lengths) > 1 or 0 in lengths:
        raise ValueError("the table needs an id, a value column, and columns of one length above 0")
    numbers = np.stack(table.numbers(value_places), axis=1, dtype=float)
    read = partial(_times, [table.column(at) for at in time_places], f"column {time!r}")
    times, zones = read(slice(None))
    is_empty = np.isnan(numbers).all(axis=1) & np.isnan(times)
    for at in id_places if is_empty.any() else ():
        is_empty &= missing_cells(cells_of(table.column(at)))
    rows = np.flatnonzero(~is_empty | is_empty.all())
    return LongColumns(
        [_id_column(table, at, rows) for at in id_places],
        isinstance(id, list),
        Times(times[rows], zones),
        numbers[rows],
        tuple(map(str, value_names)),
        has_channel_axis,
        rows,
        partial(read, rows),
    )


def _times(columns: list[Any], name: str, rows: Array | slice, local: bool = False) -> Times:
    """From one column, or from one of dates and one of times of day."""
    parts = [read_times(column, name, local) for column in columns]
    if len(parts) == 1:
        return Times(parts[0].values[rows], parts[0].zones)
    if [time_kind(part.values) for part in parts] != ["datetimes", "timedeltas"]:
        raise ValueError(f"{name} must be a column of dates, and then one of times of day")
    return Times(parts[0].values[rows] + parts[1].values[rows], parts[0].zones)


@contextmanager
def blaming_split_times(table: Table, id: Any, time: Any) -> Iterator[None]:
    """Half of a time stamp repeats, and the other half is no number. Neither is the cause."""
    try:
        yield
    except ValueError as error:
        kinds = {}
        for at, name in enumerate(table.names):
            if name not in (id if isinstance(id, list) else [id]):
                with suppress(ValueError):
                    times = read_times(np.asarray(table.column(at))[:100], "").values
                    is_stamp = (
                        time_kind(times) == "datetimes" and (times != times.astype("M8[D]")).any()
                    )
                    kinds["stamps" if is_stamp else time_kind(times)] = name
        both = [kinds[kind] for kind in ("datetimes", "timedeltas") if kind in kinds]
        if len(both) == 2 and time in both:
            raise ValueError(
                f"the date and the time of day are in two columns; pass both, as time={both}"
            ) from error
        raise


def _places(table: Table, *groups: list[Any]) -> list[list[int]]:
    """For each group of names, the positions of its columns."""
    wanted, present = [name for group in groups for name in group], table.names
    for name in wanted:
        if present.count(name) != 1 or wanted.count(name) != 1:
            raise ValueError(
                f"column {name!r} must be named once and be in the table once; the table has "
                f"{present}, and an index becomes a column with reset_index()"
            )
    return [list(map(present.index, group)) for group in groups]


def _id_column(table: Table, at: int, rows: Array) -> tuple[Array, Array]:
    """The column's sorted distinct ids, and the position of each of these rows among them."""
    name, column = f"column {table.names[at]!r}", table.column(at)
    if (missing := rows[missing_cells(cells_of(column))[rows]]).size:
        raise ValueError(
            f"{name} has missing values, first in row {missing[0]}; mend or leave out those rows"
        )
    cells = np.asarray(column)
    ids, codes = distinct(cells[rows], name, "rows")
    if ids.dtype.kind == "f" and len(rows) < len(cells) and (ids == ids.round()).all():
        ids = ids.astype(np.int64)  # the empty rows made floats of them
    if not isinstance(ids[0], str):
        return ids, codes
    ids, places = np.unique(np.array(spelt_alike(ids.tolist()), ids.dtype), return_inverse=True)
    return ids, places[codes]
