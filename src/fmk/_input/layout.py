"""The shape and grid that a set of curves share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.checks import one_of, weight_vector
from .._runtime.types import Array, Floats, GridLike
from .._runtime.warn import warn
from .axis import Axis
from .containers import Contents
from .grid import read_grid
from .times import Times, warn_of_doubtful

MOST_CURVES = 2**31 - 1
MOST_VALUES_A_CURVE = 2**22
# So many channels, and more than points, suggest that the two axes are swapped.
_MANY_CHANNELS = 10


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
            otherwise = "a weight a channel, or None"
            one_of("channel_weights", channel_weights, ["balanced"], otherwise=otherwise)
        if channel_weights is None or isinstance(channel_weights, str):
            return np.ones(self.n_channels)
        return weight_vector("channel_weights", channel_weights, self.n_channels, "channel")

    def check(self, contents: Contents, owner: str, any_grid: bool = False) -> None:
        """Raise unless further curves have this layout."""
        shape = contents.values.shape
        if shape[1:] != self.shape:
            _check_shape(shape)
            self._check_other_shape(shape, owner)
        self.check_names(contents)
        is_known_header = self.names and contents.names == self.names and len(shape) == 2
        if contents.axis and not (any_grid or is_known_header):
            contents.axis.check(self.grid, self.own_grid)

    def check_names(self, contents: Contents) -> None:
        if contents.names and self.names and contents.values.ndim == len(self.shape) + 1:
            self._check_names(contents.names, self.names)

    def check_channels(self, shape: tuple[int, ...]) -> None:
        """Raise unless a curve of this shape has points, and these channels."""
        n_channels = shape[0 if self.channels_first else 1] if len(shape) == 2 else 1
        if n_channels != self.n_channels or 0 in shape:
            raise ValueError(
                f"a curve has shape {shape}, so {n_channels} channel(s), but must have "
                f"{self.n_channels} and at least one point; check channel_axis"
            )

    def _check_other_shape(self, shape: tuple[int, ...], owner: str) -> None:
        size = math.prod(shape[1:])
        if size == self.size and self.n_channels == 1 and self.grid.size in shape[1:]:
            return
        counts = f"X has {size} features, but {owner} is expecting {self.size} features as input: "
        mend = "check channel_axis" if size == self.size else "see fmk.resample"
        raise ValueError(
            f"{counts if size != self.size else ''}each curve has shape {shape[1:]}, "
            f"but must have shape {self.shape}, on the same grid; {mend}"
        )

    @staticmethod
    def _check_names(names: tuple[str, ...], fitted: tuple[str, ...]) -> None:
        if names == fitted:
            return
        at = next(i for i, pair in enumerate(zip(names, fitted, strict=True)) if len(set(pair)) > 1)
        fault = "come in another order than" if set(names) == set(fitted) else "differ from those"
        raise ValueError(
            f"the columns or channels {fault} in fit: position {at} is {names[at]!r}, but was "
            f"{fitted[at]!r}; select them by name, in the fitted order"
        )


def is_channels_first(channel_axis: Any) -> bool:
    is_integer = isinstance(channel_axis, int | np.integer) and not isinstance(channel_axis, bool)
    if not is_integer or channel_axis not in (-1, 2, 1, -2):
        raise ValueError(
            "channel_axis must be -1 for (curves, points, channels) or 1 for "
            f"(curves, channels, points); got {channel_axis!r}"
        )
    return channel_axis in (1, -2)


def infer_layout(contents: Contents, grid: GridLike, channels_first: bool) -> Layout:
    shape = contents.values.shape
    _check_shape(shape)
    n_points = shape[-1] if channels_first else shape[1]
    if n_points < 2:
        raise ValueError(
            f"X has shape {shape}, so 1 feature(s) along the grid, but a curve needs at least 2 "
            f"points{'; check channel_axis' if len(shape) == 3 else ''}"
        )
    axis = contents.axis
    own_grid = axis.grid_if_any() if axis and axis.is_grid else None
    points = _grid(grid, axis, n_points)
    swapped = f"pass channel_axis={-1 if channels_first else 1}"
    if points.size != n_points:
        raise ValueError(
            f"grid has the wrong length: {points.size} points, but X has shape {shape}, so "
            f"{n_points} points a curve; "
            + (swapped if points.size in shape[1:] else "give one grid value a point")
        )
    names = contents.names, contents.names_are_text
    layout = Layout(shape[1:], channels_first, points, own_grid, *names)
    is_told = grid is not None or own_grid is not None or channels_first
    if not is_told and layout.n_channels > max(n_points, _MANY_CHANNELS - 1):
        warn(
            f"X has shape {shape}, so {n_points} points and {layout.n_channels} channels; if it is "
            f"the other way round, {swapped}, and else pass a grid to silence this"
        )
    return layout


def _grid(given: GridLike, axis: Axis | None, n_points: int) -> Array:
    if given is not None:
        times = read_grid(given)
        if axis and not axis.is_grid and (message := axis.disorder(times.values)):
            warn(message)
    elif axis and axis.is_grid:
        times = axis.grid()
    else:
        times = Times(np.linspace(0.0, 1.0, n_points))
        if axis:
            axis.warn_if_ignored()
    warn_of_doubtful(times)
    return times.values


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (2, 3):
        raise ValueError(
            "X must have shape (curves, points) or (curves, points, channels); got "
            f"shape {shape}. Reshape your data: a single curve is X[np.newaxis]"
        )
    if 0 in shape[1:]:
        raise ValueError(f"X has 0 feature(s) (shape={shape}) while a minimum of 2 is required.")
    if math.prod(shape[1:]) > MOST_VALUES_A_CURVE:
        raise ValueError(
            f"each curve has {math.prod(shape[1:]):,} values, and the limit is "
            f"{MOST_VALUES_A_CURVE:,}; use a coarser grid (fmk.resample)"
        )
