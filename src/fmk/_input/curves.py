"""Checked curves, and the blockwise passes that every stage makes over them."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from .._runtime.threads import for_each, map_in_order, spans
from .._runtime.types import Array, Floats
from .layout import Layout

Partial = TypeVar("Partial")

# A block of a megabyte stays in the cache from one step to the next.
_BLOCK_VALUES = 2**17
_NATIVE_TYPES = (np.dtype(np.float64), np.dtype(np.float32))
NO_WEIGHTS = np.empty(0)


class Source(Protocol):
    """Curves in memory or in a Dask array."""

    @property
    def layout(self) -> Layout: ...
    @property
    def weights(self) -> Floats: ...
    @property
    def n_threads(self) -> int: ...
    def __len__(self) -> int: ...
    def take(self, indices: Array) -> "Curves": ...
    def apply(self, function: Callable[["Curves"], Array], dtype: type, *shape: int) -> Any: ...
    def reduce(
        self,
        summarise: Callable[["Curves"], Partial],
        merge: Callable[[Partial, Partial], Partial],
        least_rows: int = 1,
    ) -> Partial: ...


@dataclass
class Curves:
    values: Array
    """The user's array, of any real dtype and memory order. It is only ever read."""
    layout: Layout
    n_threads: int = 1
    weights: Floats = field(default_factory=lambda: NO_WEIGHTS)
    """Sample weights; empty means ones."""
    first: int = 0
    """The position of the first curve in the user's input, for error messages."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_native(self) -> bool:
        """Whether the kernels can read the values where they lie."""
        flags, dtype = self.values.flags, self.values.dtype
        return flags.c_contiguous and flags.aligned and dtype in _NATIVE_TYPES

    def rows(self) -> Array:
        """One flattened curve a row, in float32 or float64."""
        values = self.values if self.is_native else np.array(self.values, dtype=float, order="C")
        return values.reshape(len(values), math.prod(values.shape[1:]))

    def part(self, span: slice) -> "Curves":
        return Curves(
            self.values[span], self.layout, 1, self.weights[span], self.first + span.start
        )

    def take(self, indices: Array) -> "Curves":
        weights = self.weights[indices] if self.weights.size else self.weights
        return replace(self, values=self.values[indices], weights=weights)

    def spans(self, least_rows: int = 1) -> list[slice]:
        return spans(len(self), max(least_rows, _BLOCK_VALUES // self.layout.size))

    def for_each_block(
        self, visit: Callable[[slice, "Curves"], object], least_rows: int = 1
    ) -> None:
        for_each(lambda span: visit(span, self.part(span)), self.spans(least_rows), self.n_threads)

    def reduce(
        self,
        summarise: Callable[["Curves"], Partial],
        merge: Callable[[Partial, Partial], Partial],
        least_rows: int = 1,
    ) -> Partial:
        blocks = [self.part(span) for span in self.spans(least_rows)]
        return functools.reduce(merge, map_in_order(summarise, blocks, self.n_threads))

    def apply(self, function: Callable[["Curves"], Array], dtype: type, *shape: int) -> Array:
        """A row of results a curve. Only the lazy counterpart needs their dtype and shape."""
        return function(self)

    def require_finite(self, result: Array) -> None:
        """Raise if `result`, computed from these curves, is not finite."""
        if not np.isfinite(result).all():
            raise self.non_finite_error()

    def non_finite_error(self) -> ValueError:
        """Finding the culprit is slow, so it waits until a result has shown that there is one."""
        for span in self.spans():
            values = self.layout.by_point_and_channel(self.part(span).rows())
            if (bad := np.argwhere(~np.isfinite(values))).size:
                curve, point, channel = bad[0]
                value = values[curve, point, channel]
                names = self.layout.names if len(self.layout.shape) == 1 else None
                return ValueError(
                    f"X has {'a missing value (NaN, null or masked)' if np.isnan(value) else value}"
                    f" at curve {self.first + span.start + curve}, point {point}, channel {channel}"
                    f"{f' (column {names[point]!r})' if names else ''}; values must be finite, "
                    "and fmk.resample fills gaps that are marked NaN"
                )
        return out_of_range_error("large")


def out_of_range_error(size: str) -> ValueError:
    return ValueError(
        f"the curves' differences are too {size} to square in float64; rescale the values or the "
        "grid, so that distances lie between 1e-140 and 1e140"
    )
