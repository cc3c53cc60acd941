"""Infers the layout of training curves, and checks that further curves follow it."""

import math
from copy import copy
from typing import Any

import numpy as np

from .._data.layout import MOST_VALUES_PER_CURVE, Captions, Layout
from .._runtime.types import GridLike
from .._runtime.warn import warn
from .axis import Axis
from .containers import Contents
from .dimensions import caption_of
from .grid import read_grid
from .times import Times, display_zone, require_comparable

# So many channels, and more than points, suggest that the two axes are swapped.
_MANY_CHANNELS = 10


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
    n_points = count_points(shape, channels_first)
    axis = contents.axis
    own_grid = axis.grid_if_any() if axis and axis.is_grid else None
    points, zones = _grid(grid, axis, n_points)
    swapped = f"pass channel_axis={-1 if channels_first else 1}"
    if points.size != n_points:
        raise ValueError(
            f"grid has the wrong length: {points.size} points, but X has shape {shape}, so "
            f"{n_points} points in each curve; "
            + (swapped if points.size in shape[1:] else "give one grid value for each point")
        )
    names = contents.names, contents.names_are_text
    time_caption = caption_of(grid) or caption_of(axis and axis.labels)
    captions = Captions(time_caption, contents.caption, display_zone(zones))
    layout = Layout(shape[1:], channels_first, points.copy(), copy(own_grid), *names, captions)
    is_told = grid is not None or own_grid is not None or channels_first
    if not is_told and layout.n_channels > max(n_points, _MANY_CHANNELS - 1):
        warn(
            f"X has shape {shape}, so {n_points} points and {layout.n_channels} channels; if it is "
            f"the other way round, {swapped}, and else pass a grid to silence this"
        )
    return layout


def count_points(shape: tuple[int, ...], channels_first: bool) -> int:
    """The number of points in each curve of an array of this shape."""
    n_points = shape[-1] if channels_first else shape[1]
    if n_points < 2:
        raise ValueError(
            f"X has shape {shape}, so 1 feature(s) along the grid, but a curve needs at least 2 "
            f"points{'; check channel_axis' if len(shape) == 3 else ''}. A single curve is "
            "X[np.newaxis]"
        )
    return n_points


def _grid(given: GridLike, axis: Axis | None, n_points: int) -> Times:
    if given is not None:
        times = read_grid(given)
        if axis and not axis.is_grid and (message := axis.disorder(times.values)):
            raise ValueError(message)
    elif axis and axis.is_grid:
        times = axis.grid()
    else:
        times = Times(np.linspace(0.0, 1.0, n_points))
        if axis:
            axis.warn_if_ignored()
    require_comparable(times)
    return times


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (2, 3):
        raise ValueError(
            "X must have shape (curves, points) or (curves, points, channels); got "
            f"shape {shape}. Reshape your data: a single curve is X[np.newaxis]"
        )
    if 0 in shape[1:]:
        raise ValueError(f"X has 0 feature(s) (shape={shape}) while a minimum of 2 is required.")
    if math.prod(shape[1:]) > MOST_VALUES_PER_CURVE:
        raise ValueError(
            f"each curve has {math.prod(shape[1:]):,} values, and the limit is "
            f"{MOST_VALUES_PER_CURVE:,}; use a coarser grid (fmk.resample)"
        )


def check_layout(layout: Layout, contents: Contents, owner: str, any_grid: bool = False) -> None:
    """Raise unless further curves have this layout."""
    shape = contents.values.shape
    if shape[1:] != layout.shape:
        _check_shape(shape)
        _check_other_shape(layout, shape, owner)
    check_names(layout, contents)
    is_known_header = layout.names and contents.names == layout.names and len(shape) == 2
    if contents.axis and not (any_grid or is_known_header):
        contents.axis.check(layout.grid, layout.own_grid)


def check_names(layout: Layout, contents: Contents) -> None:
    if contents.names and layout.names and contents.values.ndim == len(layout.shape) + 1:
        _compare_names(contents.names, layout.names)


def check_order_of_points(layout: Layout, contents: Contents) -> None:
    """For curves of another length than the fitted ones, whose points have the same names."""
    if not (contents.names and layout.names and len(layout.shape) == 1):
        return
    fitted = {name: at for at, name in enumerate(layout.names)}
    shared = [name for name in contents.names if name in fitted]
    steps = np.diff([fitted[name] for name in shared])
    for at in np.flatnonzero(steps < 0)[:1]:
        raise ValueError(
            f"the columns come in another order than in fit: {shared[at]!r} is before "
            f"{shared[at + 1]!r}, but was after it; select them by name, in the fitted order"
        )
    for at in np.flatnonzero(steps > 1)[:1]:
        raise ValueError(
            f"column {layout.names[fitted[shared[at]] + 1]!r} of the fit is missing; fill it with "
            "fmk.resample, or pass frame.to_numpy() if the points on each side of it are neighbours"
        )


def check_channels(layout: Layout, shape: tuple[int, ...]) -> None:
    """Raise unless a curve of this shape has points, and these channels."""
    n_channels = shape[0 if layout.channels_first else 1] if len(shape) == 2 else 1
    if n_channels != layout.n_channels or 0 in shape:
        raise ValueError(
            f"a curve has shape {shape}, so {n_channels} channel(s), but must have "
            f"{layout.n_channels} and at least one point; check channel_axis"
        )


def _check_other_shape(layout: Layout, shape: tuple[int, ...], owner: str) -> None:
    size = math.prod(shape[1:])
    if size == layout.size and layout.n_channels == 1 and layout.grid.size in shape[1:]:
        return
    counts = f"X has {size} features, but {owner} is expecting {layout.size} features as input: "
    mend = "check channel_axis" if size == layout.size else "see fmk.resample"
    raise ValueError(
        f"{counts if size != layout.size else ''}each curve has shape {shape[1:]}, "
        f"but must have shape {layout.shape}, on the same grid; {mend}"
    )


def _compare_names(names: tuple[str, ...], fitted: tuple[str, ...]) -> None:
    if names == fitted:
        return
    at = next(i for i, pair in enumerate(zip(names, fitted, strict=True)) if len(set(pair)) > 1)
    fault = "come in another order than" if set(names) == set(fitted) else "differ from those"
    raise ValueError(
        f"the columns or channels {fault} in fit: position {at} is {names[at]!r}, but was "
        f"{fitted[at]!r}; select them by name, in the fitted order"
    )
