"""Reads a table of pandas, polars, Arrow, Dask, or any other library that narwhals knows."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import narwhals as nw
import numpy as np

from .._runtime.checks import is_instance
from .._runtime.types import Array
from .numbers import as_arrow, as_numbers, decoded, is_dictionary
from .table_rules import MISREADINGS, REFUSALS, Sheet, first_message


@dataclass(frozen=True)
class Table:
    frame: Any
    names: list[Any]

    @classmethod
    def wrap(cls, value: Any) -> "Table | None":
        """Return None if `value` is no table."""
        if nw.dependencies.is_pandas_dataframe(value):  # whose names need not be unique
            return cls(value, list(value.columns))
        if is_instance(value, "pyarrow", "RecordBatch"):
            return cls(value, value.column_names)
        if hasattr(value, "npartitions") and hasattr(value, "columns"):
            return cls.wrap(value.compute())  # narwhals warns of a Dask frame
        frame = nw.from_native(value, pass_through=True)
        if isinstance(frame, nw.LazyFrame):
            frame = frame.collect()
        return cls(frame.to_native(), frame.columns) if isinstance(frame, nw.DataFrame) else None

    @property
    def is_pandas(self) -> bool:
        return nw.dependencies.is_pandas_dataframe(self.frame)

    def column(self, at: int) -> Any:
        return decoded(self._stored(at))

    def categories(self, at: int) -> list[Any] | None:
        """The levels in their order, if the column is one of categories."""
        column = as_arrow(self._stored(at))
        if is_dictionary(column):
            chunks = getattr(column, "chunks", [column])
            levels = (level for chunk in chunks for level in chunk.dictionary.to_pylist())
            return [level for level in dict.fromkeys(levels) if level is not None]
        if not type(column).__module__.startswith(("pandas", "polars")):
            return None
        # polars' plain categoricals have no order of their own, and count as text.
        categories: Any = getattr(column.dtype, "categories", None)
        return list(categories.to_list()) if hasattr(categories, "to_list") else None

    def _stored(self, at: int) -> Any:
        return self.frame.iloc[:, at] if self.is_pandas else self.frame[self.names[at]]

    def numbers(self, positions: list[int]) -> list[Array]:
        return [self._numbers(at) for at in positions]

    def _numbers(self, at: int) -> Array:
        column, name = self.column(at), f"column {self.names[at]!r}"
        if is_nested(column):
            raise ValueError(
                f"{name} is nested, with a list, a struct or a Series in each cell; pass that "
                "column alone if it holds the curves, or stack such columns as channels"
            )
        return as_numbers(column, name)

    def sheet(self) -> Sheet:
        """The table as the rules see it, before its values have been read."""
        index, header = (
            (self.frame.index, self.frame.columns) if self.is_pandas else (None, self.names)
        )
        is_integer = [False] * len(self.names)
        return Sheet(self.names, index, header, None, is_integer, self._last_cells)

    def as_curves(self, n_points: int | None = None) -> Sheet:
        """Read a table that has a row for each curve, and apply the rules that refuse."""
        sheet = replace(self.sheet(), n_points=n_points)
        with self.blaming_the_file():
            dtypes = self.frame.dtypes if self.is_pandas else [None]
            if len(self.names) < 2:
                pass  # the first rule refuses it
            elif all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in dtypes):
                sheet = replace(sheet, values=self.frame.to_numpy())
            else:
                for at, name in enumerate(self.names):
                    if self.categories(at) is not None:
                        raise ValueError(
                            f"column {name!r} is categorical; drop it or make it the index"
                        )
                arrays = self.numbers(list(range(len(self.names))))
                is_integer = [array.dtype.kind != "f" for array in arrays]
                sheet = replace(sheet, values=np.stack(arrays).T, is_integer=is_integer)
            if message := first_message(REFUSALS, sheet):
                raise ValueError(message)
        return sheet

    @contextmanager
    def blaming_the_file(self) -> Iterator[None]:
        """A file that was misread fails in many ways, but its header shows the cause."""
        try:
            yield
        except ValueError as error:
            if message := first_message(MISREADINGS, self.sheet()):
                raise ValueError(message) from error
            raise

    def _last_cells(self) -> Array:
        return np.asarray(self.column(len(self.names) - 1))[:100]


def table_of_columns(value: Any) -> Table:
    if isinstance(value, Mapping):
        return Table(value, list(value))
    if table := Table.wrap(value):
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
