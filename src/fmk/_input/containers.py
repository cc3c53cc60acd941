"""Takes the values, and any grid or names, out of the container that they came in."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.types import Array, CurvesLike
from .frames import is_frame, is_instance, wide_values
from .grid import checked_grid
from .numbers import as_numbers


@dataclass
class Contents:
    values: Any
    """A NumPy or Dask array."""
    grid: Array | None = None
    names: tuple[str, ...] | None = None
    """A frame's columns, or a DataArray's channels."""


def is_lazy(values: object) -> bool:
    return is_instance(values, "dask", "Array")


def unpack(X: CurvesLike, channels_first: bool) -> Contents:
    if type(X) is np.ndarray and X.ndim > 1:
        return Contents(as_numbers(X, "X"))
    if is_lazy(X):
        as_numbers(np.empty(0, X.dtype), "X")
        if np.isnan(X.shape).any():
            raise ValueError("X has chunks of unknown size; call X.compute_chunk_sizes() first")
        return Contents(X)
    if is_frame(X):
        return Contents(wide_values(X), names=tuple(map(str, X.columns)))
    if is_instance(X, "xarray", "DataArray"):
        return _unpack_data_array(X, channels_first)
    if is_instance(X, "skfda", "FData"):
        return _unpack_fdata(X, channels_first)
    if is_instance(X, "xarray", "Dataset"):
        raise ValueError("X is a Dataset; pick one variable, or stack them with to_dataarray()")
    if type(X).__module__.startswith("scipy.sparse"):
        raise ValueError("X is a sparse matrix, but curves are dense; pass X.toarray()")
    if isinstance(X, list | tuple):
        return Contents(_stack(X))
    array = np.asanyarray(X)
    if array.dtype == object and array.ndim == 1:
        return Contents(_stack(list(array)))
    return Contents(as_numbers(array, "X"))


def _unpack_data_array(array: Any, channels_first: bool) -> Contents:
    values = unpack(array.data, channels_first).values
    if array.ndim not in (2, 3):
        return Contents(values)
    dims = array.dims[:0:-1] if channels_first else array.dims[1:]
    grid = names = None
    if dims[0] in array.coords:
        try:
            grid = checked_grid(array.coords[dims[0]].values, f"the coordinate {dims[0]!r}")
        except ValueError as error:
            raise ValueError(
                f"{error}. X has dimensions {array.dims}; if {dims[0]!r} is not the grid, "
                "transpose X to put curves first, or set channel_axis"
            ) from None
    if len(dims) == 2 and dims[1] in array.coords:
        names = tuple(map(str, array.coords[dims[1]].values))
    return Contents(values, grid, names)


def _unpack_fdata(data: Any, channels_first: bool) -> Contents:
    if not is_instance(data, "skfda", "FDataGrid"):
        raise ValueError(f"X is an {type(data).__name__}; evaluate it first, with X.to_grid()")
    if data.dim_domain != 1:
        raise ValueError(f"X holds surfaces over {data.dim_domain} dimensions, not curves")
    values = as_numbers(data.data_matrix, "X")
    grid = checked_grid(data.grid_points[0], "the FDataGrid's grid")
    return Contents(values.swapaxes(1, 2) if channels_first else values, grid)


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
