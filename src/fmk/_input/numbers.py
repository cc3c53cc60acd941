"""Turns array-likes into arrays of real numbers, or says why not."""

import re
from typing import Any

import numpy as np

from .._runtime.types import Array

_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d.]*\d,\d+([eE][-+]?\d+)?\s*")


def as_numbers(values: Any, name: str, *, parse_text: bool = False) -> Array:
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
    items = array.ravel().tolist()
    text = [item for item in items if isinstance(item, str | bytes)]
    if text and not (parse_text and all(map(reads_as_number, text))):
        raise ValueError(_text_message(name, text))
    numbers = [np.nan if _is_null(item) else item for item in items]
    return np.fromiter(map(float, numbers), float, len(numbers)).reshape(array.shape)


def reads_as_number(text: str | bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _is_null(item: object) -> bool:
    return item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType")


def _text_message(name: str, text: list[Any]) -> str:
    words = [item for item in text if not reads_as_number(item)]
    if not words:
        return f"{name} holds numbers as text, such as {text[0]!r}; convert it with astype(float)"
    commas = [word for word in words if _DECIMAL_COMMA.fullmatch(str(word))]
    if commas:
        return (
            f"{name} holds text with decimal commas, such as {commas[0]!r}; read the file with "
            "decimal=',' in pandas or decimal_comma=True in polars "
            "(or thousands=',' if the commas group digits)"
        )
    return (
        f"{name} holds text, such as {words[0]!r}; if it is an id or a label, drop it or make it "
        "the index, and if it marks a gap, read it as missing (na_values in pandas)"
    )
