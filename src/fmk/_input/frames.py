"""pandas and polars frames, recognised without importing either."""

import re
from collections import Counter
from typing import Any

import numpy as np

from .._runtime.types import Array
from .._runtime.warn import warn
from .grid import checked_grid, is_uneven
from .numbers import as_numbers

_ID_NAME = re.compile(r"(?i:|index|unnamed: \d+|id|.*[_ .-]id|id[_ .-]\D+)|.*[a-z](Id|ID)")


def is_instance(value: object, package: str, name: str) -> bool:
    return any(
        kind.__name__ == name and kind.__module__.partition(".")[0] == package
        for kind in type(value).__mro__
    )


def is_frame(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame") or is_instance(value, "polars", "DataFrame")


def column_numbers(column: Any, name: object) -> Array:
    if is_instance(column, "pandas", "Series") and column.dtype.name == "category":
        raise ValueError(f"column {name!r} is categorical; drop it or make it the index")
    return as_numbers(column, f"column {name!r}")


def wide_values(frame: Any) -> Array:
    """The values of a frame with one row a curve."""
    names = list(frame.columns)
    if all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in frame.dtypes):
        _refuse_stray_columns(names, [False] * len(names))
        values: Array = frame.to_numpy()
        return values
    if is_instance(frame, "polars", "DataFrame"):
        columns = frame.get_columns()
    else:
        columns = [column for _, column in frame.items()]
    arrays = [column_numbers(column, name) for name, column in zip(names, columns, strict=True)]
    _refuse_stray_columns(names, [array.dtype.kind != "f" for array in arrays])
    return np.stack(arrays).T


def _refuse_stray_columns(names: list[Any], is_whole: list[bool]) -> None:
    """A numeric id reads like any other point, so only its name can give it away."""
    stems = [re.sub(r"[\d\W_]+|(?<=\d)[eT](?=[-+\d])", "", str(name)) for name in names]
    usual, count = Counter(stems).most_common(1)[0] if stems else ("", 0)
    has_pattern = count >= 3 and count > 0.6 * len(names)
    mostly_whole = 2 * sum(is_whole) > len(names)
    for name, stem, whole in zip(names, stems, is_whole, strict=True):
        stands_out = has_pattern and stem != usual and (not usual or whole > mostly_whole)
        if stands_out or (isinstance(name, str) and _ID_NAME.fullmatch(name)):
            raise ValueError(
                f"column {name!r} looks like an id or a label, not a point of the curves; drop it "
                "or make it the index, or pass frame.to_numpy() if it really is a point"
            )


def warn_if_names_are_an_uneven_grid(names: tuple[str, ...]) -> None:
    try:
        grid = checked_grid(names)
    except ValueError:
        return
    if is_uneven(grid):
        warn(
            "the column names look like unevenly spaced times, but a frame's points are taken as "
            "evenly spaced; pass grid=frame.columns to use them, or any other grid to silence this"
        )
