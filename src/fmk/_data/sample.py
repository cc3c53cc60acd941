"""The one random sample of a fit. Each stage takes as long a prefix of it as it needs."""

from dataclasses import dataclass, replace

import numpy as np

from .._runtime.native import core
from .._runtime.types import Array, Floats
from .curves import (
    NO_WEIGHTS,
    Curves,
    Source,
    count_weighted,
    weighted_positions,
    weights_or_ones,
)
from .transformed import Step, through


@dataclass(eq=False)
class Sample:
    """Curves that were drawn without replacement, in proportion to their weights."""

    source: Source
    seed: int
    order: Array
    """Positions in the source, as they were drawn."""
    keys: Floats
    """What ordered them, if the weights are unequal. Otherwise it is empty."""
    preloaded: int = 0
    """The first request loads so many curves at once, since each load reads a Dask array."""
    loaded: tuple[Array, Curves] | None = None
    earlier: "tuple[Sample, Step] | None" = None
    """The sample and the step that this one was made from."""

    @classmethod
    def draw(cls, source: Source, seed: int, size: int = 0) -> "Sample":
        """`size` is the most curves that a stage is going to ask for, short of all."""
        order, keys = core.draw_sample(len(source), source.weights, seed, size)
        return cls(source, seed, order, keys, 0 if isinstance(source, Curves) else size)

    @property
    def population(self) -> int:
        return count_weighted(self.source)

    def positions(self, size: int) -> Array:
        """The ascending positions in the source of the first `size` curves drawn."""
        if size >= self.population:
            return weighted_positions(self.source)
        return np.sort(self.order[:size])

    def curves(self, size: int) -> Curves:
        """The curves at `positions(size)`, weighted so that they stand for the whole source."""
        curves = self.load(size)
        if not curves.weights.size:
            return curves
        weights = self.weights_of(size)
        return curves.weighted(NO_WEIGHTS if (weights == 1).all() else weights)

    def weights_of(self, size: int) -> Floats:
        """The weights under which the curves at `positions(size)` stand for the whole source."""
        weights = weights_or_ones(self.source)[self.positions(size)]
        if size >= self.population:
            return weights
        if not self.keys.size:
            return np.ones(len(weights))
        return core.standing_for_all(weights, self.keys[min(size, self.keys.size - 1)])

    def take(self, positions: Array) -> Curves:
        """Any of the source's curves. Those that begin the draw are read only once."""
        is_drawn = np.array_equal(positions, self.positions(len(positions)))
        return self.load(len(positions)) if is_drawn else self.source.take(positions)

    def load(self, size: int) -> Curves:
        """The curves at `positions(size)`, with the weights that they have in the source."""
        wanted = self.positions(size)
        if self.loaded is None or len(self.loaded[0]) < len(wanted):
            if self.earlier:
                sample, step = self.earlier
                self.loaded = wanted, step(sample.load(size))
            else:
                positions = self.positions(max(size, self.preloaded))
                self.loaded = positions, self.source.take(positions)
        positions, loaded = self.loaded
        if len(positions) == len(wanted):
            return loaded
        return loaded.take(np.searchsorted(positions, wanted))

    def over(self, source: Source) -> "Sample":
        """The same draw from another form of the same curves. It loads only what is asked for."""
        return Sample(source, self.seed, self.order, self.keys)

    def through(self, step: Step) -> "Sample":
        """The same draw after a step. What is loaded already is not read again."""
        return replace(self.over(through(self.source, step)), earlier=(self, step))

    def without(self, positions: Array) -> "Sample":
        """The same draw, with a weight of 0 for the curves at these positions."""
        if not positions.size:
            return self
        weights = weights_or_ones(self.source).copy()
        weights[positions] = 0
        stays = weights[self.order] > 0
        keys = self.keys[stays] if self.keys.size else self.keys
        source = self.source.weighted(weights)
        return Sample(source, self.seed, self.order[stays], keys)

    def as_whole(self, size: int) -> "Sample":
        """The first `size` curves as a source of their own, in the same order of drawing."""
        order = np.searchsorted(self.positions(size), self.order[:size])
        curves = replace(self.curves(size), numbers=range(2**62))
        return Sample(curves, self.seed, order, self.keys[:size])
