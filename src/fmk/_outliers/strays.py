"""The screen behind `trim="gross"`. The kernel holds its rule; see docs/method/outliers.md."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.curves import Curves, Source, cached_rows
from .._data.layout import Layout
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .detector import residual_reasons
from .residuals import MEASURES

# The screen's measures are the three of the residuals, the length and the amplitude.
_LENGTH, N_MEASURES = 3, 5
_REASONS = np.array([*MEASURES[:_LENGTH], "length", "size"], MEASURES.dtype)


@dataclass(frozen=True)
class Screen:
    """It takes curves that are normalised, but whose gaps are not filled."""

    layout: Layout
    median: Floats
    sensitivities: Floats
    """One over each value's deviation, or 0 on a channel that does not count."""
    levels: Floats
    spreads: Floats
    """These two are the median and the robust deviation of each measure's logarithm."""
    cut: float
    groups: Floats
    """The mean curve of each group that lies far out, but is a real cluster."""
    is_by_shape: bool
    """Whether a curve's length counts. A flat curve has no more shape than a single point has."""

    @classmethod
    def learn(cls, sample: Curves, channel_weights: Floats, is_by_shape: bool) -> "Screen":
        """It knows no groups yet, so it takes every suspect for a stray."""
        layout = sample.layout
        found = core.learn_screen(
            sample.rows(), _lengths(sample, is_by_shape), channel_weights, layout.channels_first
        )
        arrays = map(np.array, (found.median, found.sensitivities, found.levels, found.spreads))
        median, sensitivities, levels, spreads = arrays
        no_groups = np.empty((0, layout.size))
        return cls(
            layout, median, sensitivities, levels, spreads, core.gross_score, no_groups, is_by_shape
        )

    def with_groups_among(self, suspects: Curves) -> "Screen":
        return replace(self, groups=self._kernel().groups_with(suspects.rows(), suspects.weights))

    def strays(self, curves: Source) -> Array:
        """A mask. Curves that the kernel cannot read in place are taken a block at a time."""
        if isinstance(curves, Curves) and curves.is_native and not self.is_by_shape:
            return self._block_strays(curves)
        mask = np.empty(len(curves), bool)
        return curves.fill(mask, self._block_strays, cached_rows(self.layout))

    def z_scores(self, block: Curves) -> Floats:
        return self._kernel().z_scores(block.rows(), _lengths(block, self.is_by_shape))

    def reasons(self, block: Curves) -> Array:
        """For each curve, the name of the measure that best says what is odd about it."""
        scores = self.z_scores(block)
        is_past, rises = scores > self.cut, scores * self.spreads
        named = residual_reasons(is_past, rises, otherwise=scores.argmax(axis=1))
        reasons = _REASONS[np.where(is_past[:, _LENGTH], _LENGTH, named)]
        reasons[np.flatnonzero(_lengths(block, self.is_by_shape) == 1)] = "stillness"
        return np.asarray(reasons)

    def arrays(self) -> dict[str, Array]:
        names = ("median", "sensitivities", "levels", "spreads", "groups")
        arrays = {f"screen.{name}": getattr(self, name) for name in names}
        return arrays | {"screen.cut": np.array([self.cut])}

    def _block_strays(self, block: Curves) -> Array:
        return self._kernel().strays(
            block.rows(), _lengths(block, self.is_by_shape), block.n_threads
        )

    def _kernel(self) -> "core.Screen":
        channels = self.layout.n_channels, self.layout.channels_first
        scales = self.median, self.sensitivities, self.levels, self.spreads
        return core.Screen(*channels, *scales, self.cut, self.groups)


def _lengths(curves: Curves, is_by_shape: bool) -> Floats:
    if not is_by_shape:
        return np.empty(0)
    values, ends = curves.samples()
    changes = np.append(0, np.cumsum((values[1:] != values[:-1]).any(axis=1)))
    return np.where(changes[ends[1:] - 1] > changes[ends[:-1]], np.diff(ends), 1.0)
