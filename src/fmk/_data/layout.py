"""The shape and grid that a set of curves share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runtime.checks import is_instance, one_of
from .._runtime.types import Array, Floats
from .grid import grid_steps, is_default_grid, is_week, shown, time_kind, weekday_text
from .vectors import weight_vector

MOST_CURVES = 2**31 - 1
MOST_VALUES_PER_CURVE = 2**22


@dataclass(frozen=True)
class Captions:
    """What the input said about its axes. It changes no result, only how results are shown."""

    time: str | None = None
    value: str | None = None
    zone: str | None = None
    """The time zone in which datetimes are shown. They are held in UTC."""


@dataclass(frozen=True)
class Layout:
    """Curves are flattened as they lie in the input, so that the input never needs a copy."""

    shape: tuple[int, ...]
    channels_first: bool
    grid: Array
    own_grid: Array | None = None
    """The grid that the training input carried, if any."""
    names: tuple[str, ...] | None = None
    names_are_text: bool = True
    """scikit-learn takes no others as the names of features."""
    captions: Captions = Captions()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def n_channels(self) -> int:
        return self.size // self.grid.size

    @property
    def point_stride(self) -> int:
        """How far apart two neighbouring points lie in a flattened curve."""
        return 1 if self.channels_first else self.n_channels

    @classmethod
    def for_vectors(cls, size: int) -> "Layout":
        """The layout under which vectors of features pass for curves of one channel."""
        return cls((size,), False, np.linspace(0, 1, size))

    def channel_name(self, channel: int) -> str:
        return self.names[channel] if self.names and len(self.shape) == 2 else f"channel {channel}"

    def with_channel_names(self, given: Sequence[str] | None) -> "Layout":
        """For showing results only."""
        if given is None:
            return self
        names = (given,) if isinstance(given, str) else tuple(map(str, given))
        if len(names) != self.n_channels:
            raise ValueError(
                f"channel_names needs one name for each of the {self.n_channels} channel(s); got "
                f"{len(names)}"
            )
        if len(self.shape) == 1:
            return replace(self, captions=replace(self.captions, value=names[0]))
        return replace(self, names=names)

    def point_name(self, point: int) -> str:
        """Its time or, if no grid was given, a frame's own name for it, or else its number."""
        time, zone = self.grid[point], self.captions.zone
        if is_default_grid(self.grid):
            return self.names[point] if self.names and len(self.shape) == 1 else f"point {point}"
        if time_kind(self.grid) == "datetimes" and grid_steps(self.grid).min() < 86_400:
            return shown(time, zone) + " 00:00" * (":" not in shown(time, zone))
        if is_week(self.grid):
            return weekday_text(time / np.timedelta64(1, "s"))
        return f"{time:.7g}" if time_kind(self.grid) == "numbers" else shown(time, zone)

    def flatten(self, by_point_and_channel: Array) -> Array:
        return (by_point_and_channel.T if self.channels_first else by_point_and_channel).ravel()

    def by_point_and_channel(self, rows: Array) -> Array:
        """A view of flattened curves with shape (curves, points, channels)."""
        if self.channels_first:
            return rows.reshape(len(rows), self.n_channels, self.grid.size).swapaxes(1, 2)
        return rows.reshape(len(rows), self.grid.size, self.n_channels)

    def given_weights(self, channel_weights: Any) -> Floats:
        """The channel weights, checked. They are ones if there are none, or none yet."""
        if isinstance(channel_weights, str):
            otherwise = "one weight for each channel, or None"
            one_of("channel_weights", channel_weights, ["auto", "balanced"], otherwise=otherwise)
        if channel_weights is None or isinstance(channel_weights, str):
            return np.ones(self.n_channels)
        if is_instance(channel_weights, "pandas", "Series") and len(self.shape) == 2:
            by_name = channel_weights.rename(str)
            if self.names and sorted(by_name.index) == sorted(set(self.names)):
                channel_weights = by_name[list(self.names)]
        return weight_vector("channel_weights", channel_weights, self.n_channels, "channel")
