"""Turns array-likes into arrays of real numbers, or says why not."""

import re
from typing import Any

import numpy as np

from .._runtime.checks import is_instance
from .._runtime.types import Array


def as_numbers(values: Any, name: str) -> Array:
    """Real arrays pass through uncopied. Masked values and nulls become NaN."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        return np.where(values.mask, np.nan, as_numbers(values.data, name))
    array = np.asarray(decoded(values))
    if array.dtype.kind in "fiub":
        return array
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported in {name}; give the parts as two channels")
    if array.dtype.kind not in "OUST":
        raise ValueError(f"{name} holds {array.dtype} values, not numbers; drop or convert it")
    if text := [item for item in array.ravel().tolist() if isinstance(item, str | bytes)]:
        raise text_error(name, text)
    numbers = (np.nan if is_null(item) else _number(item, name) for item in array.flat)
    return np.fromiter(numbers, float, array.size).reshape(array.shape)


def as_arrow(column: Any) -> Any:
    """The Arrow array behind a pandas column that has one. Anything else stays as it is."""
    is_backed = is_instance(column, "pandas", "Series", "Index", "ExtensionArray") and hasattr(
        column.dtype, "pyarrow_dtype"
    )
    return getattr(column, "array", column).__arrow_array__() if is_backed else column


def is_dictionary(arrow: Any) -> bool:
    return is_instance(arrow, "pyarrow", "Array", "ChunkedArray") and hasattr(
        arrow.type, "index_type"
    )


def decoded(column: Any) -> Any:
    """Undo Arrow's dictionary encoding, whose nulls NumPy would take for the last level."""
    arrow = as_arrow(column)
    return arrow.cast(arrow.type.value_type) if is_dictionary(arrow) else column


def text_error(name: str, text: list[Any]) -> ValueError:
    """Quotes the cell that is least like a number."""
    cell = min(text, key=lambda cell: (bool(re.search(r"\d", str(cell))), reads_as_number(cell)))
    return ValueError(
        f"{name} holds text, such as {cell!r}. If that is a number, read the file with the marks "
        'that it is written with, such as decimal=",", thousands="." for 1.234,5, and with '
        "dtype={column: str} for any column of dates, which would otherwise become numbers too. If "
        "it marks a gap, list it in na_values. If it is an id or a label, drop it or make it the "
        "index"
    )


def reads_as_number(text: Any) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return "_" not in str(text)  # Python would read 0_5 as 5


def is_null(item: object) -> bool:
    return item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType")


class NotANumberError(ValueError, TypeError):
    """scikit-learn expects a TypeError here, and fmk's other refusals are ValueErrors."""


def _number(item: Any, name: str) -> float:
    try:
        return float(item)
    except TypeError as error:
        raise NotANumberError(
            f"{name} holds {type(item).__name__} objects, not numbers; drop or convert it ({error})"
        ) from None
