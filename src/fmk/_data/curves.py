"""Checked curves, and the blockwise passes that every stage makes over them."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from .._runtime.threads import for_each, on_threads, spans
from .._runtime.types import Array, Floats
from .layout import Layout

Partial = TypeVar("Partial")

# A block of a megabyte stays in the cache from one step to the next.
_BLOCK_VALUES = 2**17
_NATIVE_TYPES = (np.dtype(np.float64), np.dtype(np.float32))
_MOST_NAMED = 10
NO_WEIGHTS = np.empty(0)


class InvalidCurveError(ValueError):
    """A curve cannot be measured: it is all missing, infinite, or has a gap where none may be."""

    def __str__(self) -> str:
        return f'{super().__str__()}. To pass over such curves, give the model invalid="skip"'


class Source(Protocol):
    """Curves that offer their blocks, and any few of their rows.

    They may lie in an array, in a memory-mapped file or in a Dask array, or be computed on demand
    from another source. `block_rows` is the number of curves that a function is handed at a time.
    """

    @property
    def layout(self) -> Layout: ...
    @property
    def weights(self) -> Floats: ...
    @property
    def n_threads(self) -> int: ...
    def __len__(self) -> int: ...
    def weighted(self, weights: Floats) -> "Source": ...

    def take(self, indices: Array) -> "Curves":
        """Load the curves at these ascending positions."""

    def reduce(
        self,
        summarise: Callable[["Curves"], Partial],
        merge: Callable[[Partial, Partial], Partial],
        block_rows: int,
    ) -> Partial:
        """Summarise each block, and merge the summaries in an order that never varies."""

    def fill(self, out: Array, function: Callable[["Curves"], Array], block_rows: int) -> Array:
        """Write the function's results, a row for each curve, into `out`, and return it."""


class Input(Source, Protocol):
    """A source as the user passed it, which also decides whether results are lazy."""

    def apply(self, function: Callable[["Curves"], Array], dtype: Any, *shape: int) -> Any:
        """Return the function's results, each of this dtype and shape; lazily for a Dask array."""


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
        """Return one flattened curve in each row, in float32 or float64."""
        values = self.values if self.is_native else np.array(self.values, dtype=float, order="C")
        return values.reshape(len(values), math.prod(values.shape[1:]))

    def samples(self) -> tuple[Array, Array]:
        """Return the curves laid end to end, with one column for each channel, and their
        boundaries.
        """
        values = np.ascontiguousarray(self.layout.by_point_and_channel(self.rows()))
        return values.reshape(-1, values.shape[2]), np.arange(
            len(self) + 1, dtype=np.int64
        ) * values.shape[1]

    def weighted(self, weights: Floats) -> "Curves":
        return self if weights is self.weights else replace(self, weights=weights)

    def copied(self) -> "Curves":
        """The same curves, sharing no memory with the user's arrays."""
        values = np.array(self.values)
        if values.dtype == object:
            values = np.fromiter(map(np.array, values), object, len(values))
        return replace(self, values=values, weights=self.weights.copy())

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

    def with_rows(self, rows: Array, layout: Layout | None = None) -> "Curves":
        """Other values for the same curves, which keep their weights and their positions."""
        layout = layout or self.layout
        values = rows.reshape(len(self), *layout.shape)
        return Curves(values, layout, self.n_threads, self.weights, self.numbers)

    def for_each_block(self, visit: Callable[[slice, "Curves"], object], block_rows: int) -> None:
        blocks = spans(len(self), block_rows)
        for_each(lambda span: visit(span, self.part(span)), blocks, self.n_threads)

    def reduce(
        self,
        summarise: Callable[["Curves"], Partial],
        merge: Callable[[Partial, Partial], Partial],
        block_rows: int,
    ) -> Partial:
        blocks = spans(len(self), block_rows)
        summaries = on_threads(lambda span: summarise(self.part(span)), blocks, self.n_threads)
        return functools.reduce(merge, summaries)

    def fill(self, out: Array, function: Callable[["Curves"], Array], block_rows: int) -> Array:
        self.for_each_block(lambda span, block: np.copyto(out[span], function(block)), block_rows)
        return out

    def apply(self, function: Callable[["Curves"], Array], dtype: Any, *shape: int) -> Array:
        return function(self)

    def require_finite(self, result: Array) -> None:
        """Raise if `result`, computed from these curves, is not finite."""
        if not np.isfinite(result).all():
            raise self.non_finite_error()

    def non_finite_error(self) -> ValueError:
        """Finding the culprit is slow, so it waits until a result has shown that there is one."""
        for span in spans(len(self), cached_rows(self.layout)):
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


def cached_rows(layout: Layout, least: int = 1) -> int:
    """The number of curves in a block that stays in the cache, unless `least` is more."""
    return max(least, _BLOCK_VALUES // layout.size)


def spread_positions(n: int, count: int) -> Array:
    """Up to `count` ascending positions below n. Golden steps keep clear of any period in them."""
    if count >= n:
        return np.arange(n)
    offsets = np.arange(count) * (1 + 5**0.5) / 2 % 1
    edges = np.arange(count + 1, dtype=np.int64) * n // count
    return np.asarray(edges[:-1] + (offsets * np.diff(edges)).astype(np.intp))


def weighted_positions(curves: Source) -> Array:
    """The positions of the curves whose weight is above 0."""
    return np.flatnonzero(curves.weights) if curves.weights.size else np.arange(len(curves))


def count_weighted(curves: Source) -> int:
    return int(np.count_nonzero(curves.weights)) if curves.weights.size else len(curves)


def total_weight(curves: Source) -> float:
    return float(curves.weights.sum()) if curves.weights.size else len(curves)


def weights_or_ones(curves: Source) -> Floats:
    return curves.weights if curves.weights.size else np.ones(len(curves))


def listed_numbers(curves: Curves, is_named: Array | slice = slice(None)) -> str:
    """The first few of these curves' positions in the user's input, for a message."""
    numbers = np.sort(np.asarray(curves.numbers[: len(curves)])[is_named])
    return ", ".join(map(str, numbers[:_MOST_NAMED])) + ", ..." * (len(numbers) > _MOST_NAMED)


def non_finite_error(value: float, where: str, by_shape: bool = False) -> ValueError:
    if not np.isnan(value):
        return InvalidCurveError(
            f"X has {value} at {where}; values must be finite, so mend it, or mark it as a gap "
            "with NaN and fill it with fmk.resample"
        )
    mend = (
        "values must be finite, and fmk.resample fills gaps that are marked NaN. A fit by values "
        'can also take them as they are, with missing="observed"'
    )
    if by_shape:
        mend = (
            "shape features take NaN only as padding at a curve's end, whatever `missing` is, so "
            "fill the gap with fmk.resample"
        )
    return InvalidCurveError(f"X has a missing value (NaN, null or masked) at {where}; {mend}")


def out_of_range_error(size: str) -> ValueError:
    return ValueError(
        f"the curves' differences are too {size} to square in float64; rescale the values or the "
        "grid, so that distances lie between 1e-140 and 1e140"
    )
