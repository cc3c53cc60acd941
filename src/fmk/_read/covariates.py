"""The columns that go with a table's visits, and are not values."""

from typing import Any, NamedTuple

import numpy as np

from .._runtime.types import Array, Floats
from .numbers import is_null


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


def read_covariate(column: Any, name: str) -> Covariate:
    """Text is ordered by the alphabet, and categories as their column orders them."""
    cells, order = cells_of(column), _categories(column)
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
    levels = tuple(sorted(set(texts)) if order is None else map(_level_name, order))
    position = {level: at for at, level in enumerate(levels)}
    values[is_known] = [position[text] for text in texts]
    return Covariate(values, levels)


def _categories(column: Any) -> list[Any] | None:
    """Those of pandas' categoricals and polars' enums."""
    categories: Any = getattr(getattr(column, "dtype", None), "categories", None)
    return list(categories.to_list()) if hasattr(categories, "to_list") else None


def _level_name(level: Any) -> str:
    """A missing cell turns whole numbers into floats, which must keep their names."""
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)
