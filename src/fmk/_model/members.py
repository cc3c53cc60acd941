"""The members of a model file, with the checks that every kind of model needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from .._data.layout import Captions, Layout
from .._read.grid import read_grid
from .._runtime.checks import whole_number
from .._runtime.types import Array
from . import archive


class Members(dict[str, Array]):
    def floats(self, name: str, *shape: int | None) -> Array:
        """A finite float64 array; None in the shape stands for any length."""
        array = self._shaped(name, shape)
        if not (array.dtype == np.float64 and np.isfinite(array).all()):
            raise ValueError(f"{name} is not a finite float64 array")
        return array

    def integers(self, name: str, end: Any, *shape: int | None, least: int = 0) -> Array:
        """An array of integers from `least` to below `end`."""
        array = self._shaped(name, shape)
        if array.dtype.kind != "i" or not array.size or ((array < least) | (array >= end)).any():
            raise ValueError(f"{name} is not made of integers from {least} to below {end}")
        return array

    def _shaped(self, name: str, shape: tuple[int | None, ...]) -> Array:
        if not all(want in (None, got) for want, got in zip(shape, self[name].shape, strict=True)):
            raise ValueError(f"{name} has shape {self[name].shape}, not {shape}")
        return self[name]

    def under(self, prefix: str) -> dict[str, Array]:
        return {name.removeprefix(prefix): self[name] for name in self if name.startswith(prefix)}


@contextmanager
def opened_members(path: archive.Target) -> Iterator[tuple[dict[str, Any], Members]]:
    """The metadata and the arrays. If they are of no use to the caller, the file is damaged."""
    metadata, arrays = archive.read(path)
    try:
        yield metadata, Members(arrays)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise archive.damaged(path, error) from error


def layout_members(layout: Layout) -> tuple[dict[str, Any], dict[str, Array]]:
    """The metadata and the arrays that `layout_in` reads."""
    metadata = {
        "curve_shape": layout.shape,
        "channels_first": layout.channels_first,
        "names": layout.names,
        "names_are_text": layout.names_are_text,
        "captions": asdict(layout.captions),
    }
    grids = {"grid": layout.grid, "own_grid": layout.own_grid}
    return metadata, {name: grid for name, grid in grids.items() if grid is not None}


def layout_in(metadata: dict[str, Any], arrays: Members) -> Layout:
    shape = tuple(whole_number("curve_shape", length) for length in metadata["curve_shape"])
    channels_first = bool(metadata["channels_first"])
    grid = read_grid(arrays["grid"]).values
    if len(shape) > 2 or shape[-1 if channels_first else 0] != grid.size:
        raise ValueError("the grid does not match the curves' shape")
    own_grid = read_grid(arrays["own_grid"]).values if "own_grid" in arrays else None
    names = None if metadata["names"] is None else tuple(map(str, metadata["names"]))
    # Older files, and those that C++ writes, have no captions.
    captions = {key: text and str(text) for key, text in dict(metadata.get("captions", {})).items()}
    are_text = bool(metadata["names_are_text"])
    return Layout(shape, channels_first, grid, own_grid, names, are_text, Captions(**captions))
