"""Curves that go through a step, such as normalising, whenever a block of them is read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from .._runtime.memory import is_affordable
from .._runtime.types import Array, Floats
from .curves import Curves, Partial, Source, cached_rows
from .layout import Layout

# A step works through a block of this many values in a tenth of a second or less, which is also
# how long it can keep Ctrl-C waiting.
_MOST_BLOCK_VALUES = 2**20


class Step(Protocol):
    @property
    def name(self) -> str:
        """What a model file calls this step."""

    def __call__(self, curves: Curves) -> Curves: ...

    def layout_after(self, layout: Layout) -> Layout:
        """The layout of what the step makes of curves with this one."""

    def arrays(self) -> dict[str, Array]:
        """What a model file holds of this step, by the name of each member."""


@dataclass(frozen=True)
class Transformed:
    """A source in its own right, so that steps compose."""

    source: Source
    step: Step
    layout: Layout
    """The layout of the curves that the step returns."""

    @property
    def weights(self) -> Floats:
        return self.source.weights

    @property
    def n_threads(self) -> int:
        return self.source.n_threads

    def __len__(self) -> int:
        return len(self.source)

    def weighted(self, weights: Floats) -> "Transformed":
        return replace(self, source=self.source.weighted(weights))

    def take(self, indices: Array) -> Curves:
        return self.step(self.source.take(indices))

    def reduce(
        self,
        summarise: Callable[[Curves], Partial],
        merge: Callable[[Partial, Partial], Partial],
        block_rows: int,
    ) -> Partial:
        after_step = partial(_after, self.step, summarise)
        return self.source.reduce(after_step, merge, self._bounded(block_rows))

    def fill(self, out: Array, function: Callable[[Curves], Array], block_rows: int) -> Array:
        after_step = partial(_after, self.step, function)
        return self.source.fill(out, after_step, self._bounded(block_rows))

    def _bounded(self, block_rows: int) -> int:
        return min(block_rows, step_rows(self.source.layout))


def through(curves: Source, *steps: Step) -> Source:
    for step in steps:
        curves = Transformed(curves, step, step.layout_after(curves.layout))
    return curves


def step_rows(layout: Layout) -> int:
    """The most curves that a step should be handed at a time."""
    return max(1, _MOST_BLOCK_VALUES // layout.size)


def stored_if_affordable(curves: Source) -> Source:
    """Run a step or a conversion once, if its results fit in memory. Otherwise each pass does."""
    is_ready = (
        curves.is_native if isinstance(curves, Curves) else not isinstance(curves, Transformed)
    )
    if is_ready or not is_affordable(len(curves) * curves.layout.size):
        return curves
    rows = np.empty((len(curves), curves.layout.size))
    curves.fill(rows, _rows, cached_rows(curves.layout))
    values = rows.reshape(len(rows), *curves.layout.shape)
    return Curves(values, curves.layout, curves.n_threads, curves.weights)


def _after(step: Step, function: Callable[[Curves], Any], block: Curves) -> Any:
    return function(step(block))


def _rows(block: Curves) -> Array:
    return block.rows()
