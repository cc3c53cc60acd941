"""The one random sample of a fit. Each stage takes as long a prefix of it as it needs."""

import numpy as np

from .._runtime.types import Array
from .curves import NO_WEIGHTS, Curves, Source, count_weighted, weighted_positions

# The sample's order is drawn for at least this many curves, whatever a stage asks for, so that a
# shorter sample is a prefix of a longer one.
_ORDERED = 2**14


class Sample:
    """Curves are drawn without replacement, in proportion to their weights."""

    def __init__(self, source: Source, seed: int, size: int = 0) -> None:
        """The first request loads `size` curves at once, since each load reads a Dask array."""
        self.source = source
        self.population = count_weighted(source)
        self.seed = seed
        self._size = size
        self._order = np.empty(0, np.intp)
        self._keys = np.empty(0)
        self._loaded: tuple[Array, Curves] | None = None

    def positions(self, size: int) -> Array:
        """The ascending positions in the source of the first `size` curves drawn."""
        if size >= self.population:
            return weighted_positions(self.source)
        if size >= self._order.size:
            self._draw(min(max(size + 1, self._size + 1, _ORDERED), self.population))
        return np.sort(self._order[:size])

    def curves(self, size: int) -> Curves:
        """The curves at `positions(size)`, weighted so that they stand for the whole source."""
        wanted = self.positions(size)
        if self._loaded is None or len(self._loaded[0]) < len(wanted):
            positions = self.positions(max(size, self._size))
            self._loaded = positions, self.source.take(positions)
        positions, loaded = self._loaded
        curves = loaded.take(np.searchsorted(positions, wanted))
        if size < self.population and self._keys.size:
            # Each weight is divided by the curve's chance of being drawn (Horvitz and Thompson).
            scaled = np.maximum(curves.weights * self._keys[size], 1e-300)
            return curves.weighted(scaled / -np.expm1(-scaled))
        is_plain = size < self.population or bool((curves.weights == 1).all())
        return curves.weighted(NO_WEIGHTS) if is_plain else curves

    def _draw(self, count: int) -> None:
        rng, weights = np.random.default_rng([self.seed, 5]), self.source.weights
        if not weights.size:
            self._order = rng.choice(self.population, count, replace=False)
            return
        candidates = np.flatnonzero(weights)
        weights = weights[candidates]
        if weights.min() == weights.max():
            self._order = candidates[rng.choice(self.population, count, replace=False)]
            return
        # Weighted sampling without replacement (Efraimidis and Spirakis): keep the smallest keys
        # Exp(1) / weight. `rng.choice` would take quadratic time on lopsided weights.
        with np.errstate(over="ignore"):
            keys = np.minimum(rng.exponential(size=self.population) / weights, 1e200)
        smallest = np.argpartition(keys, count - 1)[:count]
        smallest = smallest[np.argsort(keys[smallest])]
        self._order, self._keys = candidates[smallest], keys[smallest]
