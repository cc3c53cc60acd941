"""The one reader of tables: pandas, polars and Arrow, none of which it imports."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.checks import is_instance
from .._runtime.types import Array
from .._runtime.warn import warn
from .columns import check_point_names, names_a_sequence, names_time
from .numbers import as_numbers, text_in

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}
# What pandas and polars call a column that had no name.
_EMPTY_CELL = re.compile(r"|Unnamed: \d+|_duplicated_\d+")


@dataclass(frozen=True)
class Table:
    frame: Any
    names: list[Any]

    @classmethod
    def of(cls, value: Any) -> "Table | None":
        if is_instance(value, "polars", "LazyFrame"):
            value = value.collect()
        if is_instance(value, "pyarrow", "Table", "RecordBatch"):
            return cls(value, value.column_names)
        if any(is_instance(value, package, "DataFrame") for package in ("pandas", "polars")):
            return cls(value, list(value.columns))
        return None

    @property
    def is_pandas(self) -> bool:
        return is_instance(self.frame, "pandas", "DataFrame")

    def column(self, at: int) -> Any:
        return self.frame.iloc[:, at] if self.is_pandas else self.frame[self.names[at]]

    def numbers(self, positions: list[int]) -> list[Array]:
        try:
            return [self._numbers(at) for at in positions]
        except ValueError:
            text = [cell for at in positions for cell in text_in(np.asarray(self.column(at)[:100]))]
        # This fails too, but knows how the whole table writes its numbers.
        return [self._numbers(at, *text) for at in positions]

    def _numbers(self, at: int, *more_text: str) -> Array:
        column, name = self.column(at), f"column {self.names[at]!r}"
        if is_instance(column, "pandas", "Series") and column.dtype.name == "category":
            raise ValueError(f"{name} is categorical; drop it or make it the index")
        if is_nested(column):
            raise ValueError(
                f"{name} is nested, with a list, a struct or a Series in each cell; pass that "
                "column alone if it holds the curves, or stack such columns as channels"
            )
        return as_numbers(column, name, more_text)

    def curves(self) -> Array:
        """The values of a table with one row a curve."""
        with self.blaming_the_file():
            self._check_shape()
            dtypes = self.frame.dtypes if self.is_pandas else [None]
            if all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in dtypes):
                check_point_names(self.names, [False] * len(self.names))
                values: Array = self.frame.to_numpy()
                return values
            arrays = self.numbers(list(range(len(self.names))))
            check_point_names(self.names, [array.dtype.kind != "f" for array in arrays])
            return np.stack(arrays).T

    def _check_shape(self) -> None:
        levels = list(self.frame.index.names) if self.is_pandas else []
        mend = (
            f"if it is a long table, indexed by {tuple(levels)}, pass reset_index() of it to "
            "fmk.from_long"
        )
        if len(self.names) < 2:
            raise ValueError(
                f"the frame has {len(self.names)} feature(s), but each row must be a curve of at "
                f"least 2 points; {mend if len(levels) > 1 else 'check how it was read'}"
            )
        if len(levels) > 1 and (names_time(levels[-1]) or not names_a_sequence(self.names)):
            warn(f"each row of the frame is taken as a curve; {mend}, and else pass to_numpy()")

    @contextmanager
    def blaming_the_file(self) -> Iterator[None]:
        """A file that was misread fails in many ways, but its header shows the cause."""
        try:
            yield
        except ValueError as error:
            if fault := self._wrong_separator() or self._empty_header_cells():
                raise ValueError(fault) from error
            raise

    def _wrong_separator(self) -> str | None:
        names = [*(self.frame.index.names if self.is_pandas else ()), *self.names]
        text = [name for name in names if isinstance(name, str)]
        for mark in list(_SEPARATORS)[: len(_SEPARATORS) if len(text) == 1 else 3]:
            holders = [name for name in text if mark in name]
            if 2 * len(holders) > len(text) and "".join(holders).count(mark) > 1:
                return (
                    f"the header {holders[0][:40]!r} shows that the file's separator is "
                    f"{_SEPARATORS[mark]}; read it with sep={mark!r} in pandas or "
                    f"separator={mark!r} in polars"
                )
        return None

    def _empty_header_cells(self) -> str | None:
        is_empty = [bool(_EMPTY_CELL.fullmatch(str(name))) for name in self.names]
        if 2 * sum(is_empty) > len(is_empty) > 1:
            return (
                f"most of the header's cells are empty, as in {self.names[:3]}, so it is probably "
                "a title; skip that row with skiprows in pandas or skip_rows in polars"
            )
        if is_empty[-1:] == [True] and self._is_blank(len(is_empty) - 1):
            return (
                f"the last column, {self.names[-1]!r}, is empty, as when each line ends in a "
                "separator; drop it"
            )
        return None

    def _is_blank(self, at: int) -> bool:
        return set(map(str, np.asarray(self.column(at))[:100])) <= {"nan", "None", "<NA>"}


def table_of_columns(value: Any) -> Table:
    if isinstance(value, Mapping):
        return Table(value, list(value))
    if table := Table.of(value):
        return table
    raise ValueError(f"table must be a frame or a mapping of columns; got {type(value).__name__}")


def is_nested(column: Any) -> bool:
    if isinstance(column, list | tuple):
        return bool(column) and np.ndim(column[0]) > 0
    if hasattr(getattr(column, "dtype", None), "tz"):
        return False
    first = np.asarray(getattr(column, "iloc", column)[:1])
    if first.dtype != object or not first.size:
        return first.ndim > 1
    return isinstance(first[0], Mapping) or np.ndim(first[0]) > 0
