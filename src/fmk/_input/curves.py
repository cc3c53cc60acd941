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
    def view(self, see: Callable[["Curves"], "Curves"], layout: Layout) -> "Source": ...
    def weighted(self, weights: Floats) -> "Source": ...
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
    numbers: range | Array = range(2**62)
    """The curves' positions in the user's input, for error messages."""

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

    def loaded(self) -> "Curves":
        """For a block that is read more than once, in case its rows are costly."""
        return Curves(self.rows(), self.layout, self.n_threads, self.weights, self.numbers)

    def samples(self) -> tuple[Array, Array]:
        """The curves end to end, with a column a channel, and where each begins and ends."""
        values = np.ascontiguousarray(self.layout.by_point_and_channel(self.rows()))
        return values.reshape(-1, values.shape[2]), np.arange(len(self) + 1) * values.shape[1]

    def view(self, see: Callable[["Curves"], "Curves"], layout: Layout) -> "Curves":
        """The curves as `see` shows them. Only the lazy counterpart needs to be told the layout."""
        return see(self)

    def weighted(self, weights: Floats) -> "Curves":
        return replace(self, weights=weights)

    def part(self, span: slice) -> "Curves":
        values, weights, numbers = self.values[span], self.weights[span], self.numbers[span]
        return replace(self, values=values, n_threads=1, weights=weights, numbers=numbers)

    def take(self, indices: Array) -> "Curves":
        if len(indices) == len(self) and np.array_equal(indices, np.arange(len(self))):
            return self
        weights = self.weights[indices] if self.weights.size else self.weights
        numbers = self.numbers
        numbers = numbers.start + indices if isinstance(numbers, range) else numbers[indices]
        return replace(self, values=self.values[indices], weights=weights, numbers=numbers)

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
                names = self.layout.names if len(self.layout.shape) == 1 else None
                where = f"curve {self.numbers[span][curve]}, point {point}, channel {channel}"
                where += f" (column {names[point]!r})" if names else ""
                is_empty = bool(np.isnan(values[curve]).all())
                where += ", and no other value in that curve (an empty row? drop it)" * is_empty
                return non_finite_error(values[curve, point, channel], where)
        return out_of_range_error("large")


def weights_or_ones(curves: Source) -> Floats:
    return curves.weights if curves.weights.size else np.ones(len(curves))


def non_finite_error(value: float, where: str) -> ValueError:
    fault = "a missing value (NaN, null or masked)" if np.isnan(value) else value
    return ValueError(
        f"X has {fault} at {where}; values must be finite, and fmk.resample fills gaps that are "
        "marked NaN"
    )


def out_of_range_error(size: str) -> ValueError:
    return ValueError(
        f"the curves' differences are too {size} to square in float64; rescale the values or the "
        "grid, so that distances lie between 1e-140 and 1e140"
    )
