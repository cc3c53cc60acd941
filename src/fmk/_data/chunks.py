"""Curves in a Dask array, with the same passes as curves in memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.utils import parse_bytes

from .._runtime.blas import serial_blas
from .._runtime.threads import spans
from .._runtime.types import Array, Floats
from .curves import Curves, Partial
from .layout import Layout

# Few enough that no task holds many partial results at once.
_FAN_IN = 4


@dataclass(frozen=True)
class ChunkedCurves:
    values: Any
    """A Dask array whose chunks hold whole curves."""
    layout: Layout
    n_threads: int
    """For the work in this process. Dask's scheduler decides how many chunks run at once."""
    weights: Floats
    wrap: Callable[..., Curves]
    """Makes `Curves` of a chunk's values, given also their `weights` and `numbers`."""
    numbers: range | Array = range(2**62)
    """The curves' positions in the user's input."""

    @classmethod
    def from_array(
        cls,
        values: Any,
        layout: Layout,
        n_threads: int,
        weights: Floats,
        wrap: Callable[..., Curves],
    ) -> "ChunkedCurves":
        if any(len(sizes) > 1 for sizes in values.chunks[1:]):
            curve_bytes = 8 * math.prod(values.shape[1:])
            most = parse_bytes(dask.config.get("array.chunk-size")) // curve_bytes
            rows = max(1, min(most, max(values.chunks[0])))
            values = values.rechunk((rows, *values.shape[1:]))
        return cls(values, layout, n_threads, weights, wrap)

    def __len__(self) -> int:
        return int(self.values.shape[0])

    def take(self, indices: Array) -> Curves:
        """Load the curves at ascending `indices`, touching only the chunks that hold them."""
        parts = []
        for span, chunk in self._chunks:
            low, high = np.searchsorted(indices, [span.start, span.stop])
            if low < high:
                parts.append(_task(partial(_pick, indices[low:high] - span.start))(chunk))
        empty = np.empty((0, *self.values.shape[1:]))
        values = np.concatenate(dask.compute(*parts)) if parts else empty
        weights = self.weights[indices] if self.weights.size else self.weights
        numbers = indices if isinstance(self.numbers, range) else self.numbers[indices]
        return self.wrap(values, n_threads=self.n_threads, weights=weights, numbers=numbers)

    def reduce(
        self,
        summarise: Callable[[Curves], Partial],
        merge: Callable[[Partial, Partial], Partial],
        block_rows: int,
    ) -> Partial:
        """Merge in a fixed tree, so that the result does not depend on who ran what, or when."""
        process_chunk = _task(
            partial(Curves.reduce, summarise=summarise, merge=merge, block_rows=block_rows)
        )
        level = [process_chunk(curves) for _, curves in self._chunks]
        merge_all = _task(partial(reduce, merge))
        while len(level) > 1:
            level = [merge_all(level[span]) for span in spans(len(level), _FAN_IN)]
        total: Partial = dask.compute(*level)[0]
        return total

    def fill(self, out: Array, function: Callable[[Curves], Array], block_rows: int) -> Array:
        process_chunk = _task(partial(_results_of_chunk, function, block_rows, out[:0].copy()))
        results = dask.compute(*[process_chunk(curves) for _, curves in self._chunks])
        return np.concatenate(results, out=out) if results else out

    def apply(self, function: Callable[[Curves], Array], dtype: Any, *shape: int) -> Any:
        process_chunk = _task(function)
        parts = [
            da.from_delayed(process_chunk(curves), (span.stop - span.start, *shape), dtype)
            for span, curves in self._chunks
        ]
        return da.concatenate(parts) if parts else da.empty((0, *shape), dtype=dtype)

    def weighted(self, weights: Floats) -> "ChunkedCurves":
        return replace(self, weights=weights)

    def subset(self, positions: Array, weights: Floats) -> "ChunkedCurves":
        """The curves at ascending `positions`, which are not loaded."""
        return replace(self, values=self.values[positions], weights=weights, numbers=positions)

    @cached_property
    def _chunks(self) -> list[tuple[slice, Any]]:
        """Each chunk that has curves, as a delayed `Curves`, with its place in the whole."""
        ends = np.cumsum(self.values.chunks[0]).tolist()
        places = [slice(*pair) for pair in zip([0, *ends[:-1]], ends, strict=True)]
        wrap = _task(partial(_as_curves, self.wrap))
        return [
            (span, wrap(values, self.weights[span], self.numbers[span]))
            for span, values in zip(places, self.values.to_delayed().ravel(), strict=True)
            if span.stop > span.start
        ]


class _Call:
    """Hides a function's bound arrays from Dask, which would search and hash them for each task."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def _task(function: Callable[..., Any]) -> Any:
    # As a node of its own, the function and its arrays are sent once to each worker, and not once
    # for each chunk.
    shared = dask.delayed([_Call(function)], traverse=False)
    return partial(dask.delayed(_run, pure=False), shared)


@serial_blas()
def _run(shared: list[_Call], *arguments: Any) -> Any:
    return shared[0](*arguments)


def _as_curves(
    wrap: Callable[..., Curves], values: Array, weights: Floats, numbers: Array
) -> Curves:
    return wrap(values, weights=weights, numbers=numbers)


def _pick(indices: Array, chunk: Curves) -> Array:
    return np.asarray(chunk.values[indices])


def _results_of_chunk(
    function: Callable[[Curves], Array], block_rows: int, like: Array, chunk: Curves
) -> Array:
    return chunk.fill(np.empty((len(chunk), *like.shape[1:]), like.dtype), function, block_rows)
