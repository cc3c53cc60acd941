"""Takes the values, and any labels, out of the container that they came in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np

from .._runtime.checks import is_instance
from .._runtime.types import Array, CurvesLike
from .._runtime.warn import warn
from .axis import Axis
from .dimensions import caption_of, misarranged
from .numbers import as_numbers
from .table_rules import DOUBTS, TRAINING_REFUSALS, Sheet, first_message
from .tables import Table, is_nested


@dataclass
class Contents:
    values: Any
    """A NumPy or Dask array."""
    axis: Axis | None = None
    names: tuple[str, ...] | None = None
    """A frame's columns, or a DataArray's channels."""
    names_are_text: bool = True
    sheet: Sheet | None = None
    """For a table, what its rules look at."""
    caption: str | None = None
    """The name and the units of the values."""

    def check_meaning(self) -> None:
        """For training curves: whether the values suggest that the table means something else."""
        is_matrix = isinstance(self.values, np.ndarray) and self.values.ndim == 2
        sheet = self.sheet or Sheet([], values=self.values if is_matrix else None)
        if message := first_message(TRAINING_REFUSALS, sheet):
            raise ValueError(message)
        if message := first_message(DOUBTS, sheet):
            warn(message)


def is_lazy(values: object) -> bool:
    return is_instance(values, "dask", "Array")


def opened(X: CurvesLike) -> CurvesLike:
    """A table as a `Table`, and a column with a curve in each cell as a list of them."""
    if type(X) is np.ndarray:
        return list(X) if X.dtype == object and X.ndim == 1 else X
    if is_instance(X, "fmk", "Trajectories"):
        raise ValueError(
            "X holds subjects' visits, which lie on no grid; pass it to fmk.TrajectoryMixture, or "
            "put the table on a grid with fmk.from_long"
        )
    if type(X) is dict:  # a sparse matrix can be a subclass
        raise ValueError(
            "X is a dict, not curves; a table with a row for each visit goes to fmk.trajectories, "
            "or to fmk.from_long"
        )
    if table := Table.wrap(X):
        if len(table.names) != 1 or not is_nested(table.column(0)):
            return table
        X = table.column(0)
    if nw.dependencies.is_into_series(X) or is_instance(X, "pyarrow", "Array"):
        if is_nested(X):
            cells = np.asarray(X)
            if cells.dtype != object:
                return cells
            return [list(cell.values()) if isinstance(cell, Mapping) else cell for cell in cells]
        raise ValueError(
            "X is one column of values, not curves. Reshape your data: a single curve is "
            "np.asarray(X)[np.newaxis], and values by (id, time) go to fmk.from_long"
        )
    return X


def unpack(X: CurvesLike, channels_first: bool, n_points: int | None = None) -> Contents:
    """Take the values and labels out of a container that has been through `opened`.

    `n_points` is the length of the grid, if one is known.
    """
    if type(X) is np.ndarray and X.ndim > 1:
        return Contents(as_numbers(X, "X"))
    if is_lazy(X):
        as_numbers(np.empty(0, X.dtype), "X")
        if np.isnan(X.shape).any():
            raise ValueError("X has chunks of unknown size; call X.compute_chunk_sizes() first")
        return Contents(X)
    if isinstance(X, Table):
        return _unpack_table(X, n_points)
    if is_instance(X, "xarray", "DataArray"):
        return _unpack_data_array(X, channels_first)
    if is_instance(X, "skfda", "FData"):
        return _unpack_fdata(X, channels_first)
    if is_instance(X, "xarray", "Dataset"):
        raise ValueError("X is a Dataset; pick one variable, or stack them with to_dataarray()")
    if type(X).__module__.startswith("scipy.sparse"):
        raise ValueError("X is a sparse matrix, but curves are dense; pass X.toarray()")
    if isinstance(X, list | tuple):
        return Contents(_stack(X), _shared_axis(X, channels_first))
    return Contents(as_numbers(np.asanyarray(X), "X"))


def _unpack_table(table: Table, n_points: int | None) -> Contents:
    sheet, names = table.as_curves(n_points), tuple(map(str, table.names))
    are_text = all(isinstance(name, str) for name in table.names)
    return Contents(sheet.values, Axis(sheet.header, "the header"), names, are_text, sheet)


def _unpack_data_array(array: Any, channels_first: bool) -> Contents:
    values = unpack(array.data, channels_first).values
    if array.ndim > 1 and (message := misarranged(array, channels_first)):
        if array.ndim > 3:
            raise ValueError(f"X must have 2 or 3 dimensions. {message.partition(', and else')[0]}")
        raise ValueError(message)
    if array.ndim not in (2, 3):
        return Contents(values)
    dims = array.dims[:0:-1] if channels_first else array.dims[1:]
    axis = names = None
    if dims[0] in array.coords:
        mend = (
            f". X has dimensions {array.dims}; if {dims[0]!r} is not the grid, pass grid, "
            "transpose X to put curves first, or set channel_axis"
        )
        axis = Axis(array.coords[dims[0]], f"the coordinate {dims[0]!r}", True, mend)
    if len(dims) == 2 and dims[1] in array.coords:
        names = tuple(map(str, array.coords[dims[1]].values))
    return Contents(values, axis, names, caption=caption_of(array))


def axis_of(curve: Any, channels_first: bool) -> Axis | None:
    """The labels of a single curve's points."""
    if is_instance(curve, "pandas", "Series", "DataFrame"):
        return Axis(curve.axes[-1 if channels_first else 0], "a curve's index")
    if is_instance(curve, "xarray", "DataArray") and curve.ndim:
        dim = curve.dims[-1 if channels_first else 0]
        return Axis(curve.get_index(dim), f"a curve's coordinate {dim!r}")
    return None


def _shared_axis(curves: Any, channels_first: bool) -> Axis | None:
    if not (first := axis_of(curves[0], channels_first) if curves else None):
        return None
    for index, curve in enumerate(curves):
        if (axis := axis_of(curve, channels_first)) and not axis.labels.equals(first.labels):
            if set(axis.labels) == set(first.labels):
                raise ValueError(
                    f"curve {index} has the index of curve 0 in another order; sort each with "
                    "sort_index(), or pass arrays if the points match by position"
                )
            warn(
                f"curve {index} has another index than curve 0, but their points are matched by "
                "position; put them on one grid with fmk.resample, or pass arrays to silence this"
            )
            return None
    return first


def _unpack_fdata(data: Any, channels_first: bool) -> Contents:
    if not is_instance(data, "skfda", "FDataGrid"):
        raise ValueError(f"X is an {type(data).__name__}; evaluate it first, with X.to_grid()")
    if data.dim_domain != 1:
        raise ValueError(f"X holds surfaces over {data.dim_domain} dimensions, not curves")
    values = as_numbers(data.data_matrix, "X")
    axis = Axis(data.grid_points[0], "the FDataGrid's grid", is_grid=True)
    return Contents(values.swapaxes(1, 2) if channels_first else values, axis)


def _stack(curves: Any) -> Array:
    arrays = [curve_numbers(curve, index) for index, curve in enumerate(curves)]
    for index, array in enumerate(arrays):
        if array.shape != arrays[0].shape:
            raise ValueError(
                f"the curves are of unequal length: curve {index} has shape {array.shape}, and "
                f"curve 0 has {arrays[0].shape}; put them on one grid with fmk.resample, or pass "
                "features='shape'"
            )
    return np.array(arrays)


def curve_numbers(curve: Any, index: object) -> Array:
    try:
        array = np.asanyarray(curve)
    except ValueError:
        raise ValueError(
            f"curve {index} has parts of unequal length; put each channel on one grid with "
            "fmk.resample"
        ) from None
    return as_numbers(array, f"curve {index}")
