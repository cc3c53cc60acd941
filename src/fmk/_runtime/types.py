"""Type aliases."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Labels: TypeAlias = NDArray[np.int32]
Array: TypeAlias = NDArray[Any]
# Arrays, nested lists, frames, DataArrays, FDataGrids or Dask arrays: none of them a dependency.
CurvesLike: TypeAlias = Any
GridLike: TypeAlias = Any
Seed: TypeAlias = "int | np.random.RandomState | np.random.Generator | None"
Progress: TypeAlias = Callable[[float], None]
# A small table, as pandas.DataFrame takes it: a vector under each name.
Columns: TypeAlias = dict[str, Array]
