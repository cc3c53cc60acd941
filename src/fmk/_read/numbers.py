"""Turns array-likes into arrays of real numbers, or says why not."""

import re
from typing import Any

import numpy as np

from .._runtime.types import Array


def as_numbers(values: Any, name: str) -> Array:
    """Real arrays pass through uncopied. Masked values and nulls become NaN."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        return np.where(values.mask, np.nan, as_numbers(values.data, name))
    array = np.asarray(values)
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
    return True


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
