"""Turns array-likes into arrays of real numbers, or says why not."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._runtime.types import Array
from .number_text import why_not_numbers


def as_numbers(values: Any, name: str, more_text: Sequence[str] = ()) -> Array:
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
    if text := text_in(array):
        raise ValueError(f"{name} holds {why_not_numbers(text, more_text)}")
    numbers = (np.nan if is_null(item) else _number(item, name) for item in array.flat)
    return np.fromiter(numbers, float, array.size).reshape(array.shape)


def text_in(array: Array) -> list[str]:
    items = array.ravel().tolist() if array.dtype.kind in "OUST" else []
    text = (item for item in items if isinstance(item, str | bytes))
    return [item.decode(errors="replace") if isinstance(item, bytes) else item for item in text]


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
