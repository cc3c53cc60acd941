"""Some of a source's curves, as a source of their own."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._runtime.threads import for_each, on_threads, spans
from .._runtime.types import Array, Floats
from .curves import Curves, Partial, Source
from .layout import Layout
from .ragged import RaggedCurves

# So many values are copied at once, which is quicker than copying a block in each pass.
_COPIED_VALUES = 2**21


@dataclass(frozen=True)
class _Subset:
    """Its blocks are those that a copy of the curves would have, so every sum is the same too."""

    whole: Curves
    positions: Array
    weights: Floats

    @property
    def layout(self) -> Layout:
        return self.whole.layout

    @property
    def n_threads(self) -> int:
        return self.whole.n_threads

    def __len__(self) -> int:
        return len(self.positions)

    def weighted(self, weights: Floats) -> "_Subset":
        return replace(self, weights=weights)

    def take(self, indices: Array) -> Curves:
        weights = self.weights[indices] if self.weights.size else self.weights
        return self.whole.take(self.positions[indices]).weighted(weights)

    def reduce(
        self,
        summarise: Callable[[Curves], Partial],
        merge: Callable[[Partial, Partial], Partial],
        block_rows: int,
    ) -> Partial:
        blocks = spans(len(self), block_rows)
        summaries = on_threads(lambda span: summarise(self._part(span)), blocks, self.n_threads)
        return functools.reduce(merge, summaries)

    def fill(self, out: Array, function: Callable[[Curves], Array], block_rows: int) -> Array:
        def fill_block(span: slice) -> None:
            out[span] = function(self._part(span))

        for_each(fill_block, spans(len(self), block_rows), self.n_threads)
        return out

    def _part(self, span: slice) -> Curves:
        return replace(self.take(np.arange(span.start, span.stop)), n_threads=1)


def subset(curves: Source, positions: Array) -> Source:
    """The curves at ascending `positions`. A mapped file or a Dask array is not loaded."""
    if len(positions) == len(curves):
        return curves
    if isinstance(curves, RaggedCurves):
        taken = curves.take(positions)
        assert isinstance(taken, RaggedCurves)
        return taken.without_needless_padding()
    if len(positions) * curves.layout.size <= _COPIED_VALUES:
        return curves.take(positions)
    weights = curves.weights[positions] if curves.weights.size else curves.weights
    if isinstance(curves, Curves):
        return _Subset(curves, positions, weights)
    from .chunks import ChunkedCurves

    assert isinstance(curves, ChunkedCurves)
    return curves.subset(positions, weights)
