"""The columns that go with a table's visits, and are not values."""

import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from .._runtime.types import Array, Floats
from .numbers import is_null, text_error

_MOST_NUMBERED_LEVELS = 6


class Covariate(NamedTuple):
    values: Floats
    """A number for each visit or, if there are levels, a position among them. NaN is missing."""
    levels: tuple[str, ...] | None = None

    def take(self, visits: Array) -> "Covariate":
        return Covariate(self.values[visits], self.levels)


def cells_of(column: Any) -> Array:
    """The column as an array, in which a missing cell stays apart from any text."""
    if isinstance(column, np.ma.MaskedArray):
        cells = np.array(column.data, object)
        cells[np.ma.getmaskarray(column)] = None
        return cells
    cells = np.asarray(column)
    is_coerced = cells.dtype.kind in "US" and not isinstance(column, np.ndarray)
    return np.array(list(column), object) if is_coerced else cells


def missing_cells(cells: Array) -> Array:
    if cells.dtype != object:
        return np.asarray(np.not_equal(cells, cells))
    return np.array([is_null(cell) or cell != cell for cell in cells.tolist()], bool)


def spelt_alike(texts: list[str]) -> list[str]:
    """Give one spelling to texts that look the same, as with and without a trailing space."""
    tidy = [" ".join(unicodedata.normalize("NFC", t).replace("\ufeff", "").split()) for t in texts]
    n_spellings = Counter(own for own, _ in set(zip(tidy, texts, strict=True)))
    return [own if n_spellings[own] > 1 else text for own, text in zip(tidy, texts, strict=True)]


def read_covariate(column: Any, order: list[Any] | None, name: str) -> Covariate:
    """Text is ordered by the alphabet, and a column of categories has an `order` of its own."""
    cells = cells_of(column)
    if cells.dtype.kind in "mMc":
        raise ValueError(f"the covariate {name!r} holds {cells.dtype}; convert it to numbers")
    is_known, values = ~missing_cells(cells), np.full(len(cells), np.nan)
    known = cells[is_known]
    is_text = known.dtype.kind in "US" or (
        known.dtype == object and any(isinstance(cell, str | bytes) for cell in known.tolist())
    )
    if order is None and not is_text:
        try:
            values[is_known] = known.astype(float)
        except (TypeError, ValueError):
            raise ValueError(f"the covariate {name!r} must hold numbers or text") from None
        return Covariate(values)
    texts = list(map(_level_name, known.tolist()))
    written = sorted(set(texts)) if order is None else list(map(_level_name, order))
    if order is None:
        _require_no_numbers(written, name)
    levels = tuple(dict.fromkeys(spellings := spelt_alike(written)))
    number = {level: at for at, level in enumerate(levels)}
    position = {text: number[level] for text, level in zip(written, spellings, strict=True)}
    values[is_known] = [position[text] for text in texts]
    return Covariate(values, levels)


def _require_no_numbers(texts: list[str], name: str) -> None:
    """One cell such as "?" turns a column of ages into text, and each age into a level."""
    n_like_numbers = sum(bool(re.fullmatch(r"\s*[-+]?[\d.,]+\s*", text)) for text in texts)
    if n_like_numbers > max(_MOST_NUMBERED_LEVELS, len(texts) / 2) and not all(
        map(str.isdecimal, texts)
    ):
        error = text_error(f"the covariate {name!r}", texts)
        raise ValueError(f'{error}. If its cells are levels, convert it with .astype("category")')


def _level_name(level: Any) -> str:
    """A missing cell turns whole numbers into floats, which must keep their names."""
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)
