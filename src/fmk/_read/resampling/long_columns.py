"""The columns of a long table, and the grouping of its rows into curves."""

import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._data.vectors import distinct
from ..._runtime.types import Array, Floats
from ..._runtime.warn import warn
from ..columns import check_channel_names
from ..covariates import cells_of, missing_cells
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
    table: Table, id: Any, time: Hashable, values: Any, set_aside: Sequence[Hashable] = ()
) -> LongColumns:
    """The columns that are `set_aside` must be in the table, and are no values."""
    has_no_id = id is None and None not in table.names
    id_names = [] if has_no_id else id if isinstance(id, list) else [id]
    if values is None:
        others = [name for name in table.names if name not in (*id_names, time, *set_aside)]
        n_named = len(id_names) + 1 + len(set_aside)
        check_channel_names(others if len(others) == len(table.names) - n_named else [])
        values = others[0] if len(others) == 1 else others
    has_channel_axis = isinstance(values, Iterable) and not isinstance(values, str)
    value_names = list(values) if has_channel_axis else [values]
    id_places, (time_place,), value_places, other_places = _places(
        table, id_names, [time], value_names, list(set_aside)
    )
    lengths = {
        len(table.column(at)) for at in (*id_places, time_place, *value_places, *other_places)
    }
    if not (value_places and (id_places or has_no_id)) or len(lengths) > 1 or 0 in lengths:
        raise ValueError("the table needs an id, a value column, and columns of one length above 0")
    return LongColumns(
        [_id_column(table, at) for at in id_places],
        isinstance(id, list),
        read_times(table.column(time_place), f"column {time!r}"),
        np.stack(table.numbers(value_places), axis=1, dtype=float),
        tuple(map(str, value_names)),
        has_channel_axis,
    )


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


def _id_column(table: Table, at: int) -> tuple[Array, Array]:
    """The column's sorted distinct ids, and each row's position among them."""
    name = f"column {table.names[at]!r}"
    column = table.column(at)
    cells = cells_of(column)
    if (missing := np.flatnonzero(missing_cells(cells))).size:
        raise ValueError(
            f"{name} has missing values, first in row {missing[0]}; mend or leave out those rows"
        )
    ids, codes = distinct(np.asarray(column), name, "rows")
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
