"""The labels along a container's axis of points, and what they say about the grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._data.grid import (
    is_default_grid,
    is_reordered,
    is_uneven,
    same_grid,
    shown,
    shown_start,
    time_kind,
)
from .._runtime.checks import is_instance
from .._runtime.types import Array
from .._runtime.warn import warn
from .grid import checked_grid
from .time_text import UnclearTimesError
from .times import Times, read_times


@dataclass(frozen=True)
class Axis:
    labels: Any
    name: str
    is_grid: bool = False
    """A coordinate is the grid unless one is given. A header or an index is only if it is given."""
    mend: str = ""

    @cached_property
    def _reading(self) -> Times | ValueError:
        try:
            return read_times(self.labels, self.name)
        except ValueError as error:
            return error

    @property
    def times(self) -> Times | None:
        return None if isinstance(self._reading, ValueError) else self._reading

    @property
    def only_counts(self) -> bool:
        """pandas numbers an axis that was given no labels."""
        is_range = is_instance(self.labels, "pandas", "RangeIndex")
        return is_range and (self.labels.start, self.labels.step) == (0, 1)

    def grid(self) -> Times:
        try:
            if isinstance(self._reading, ValueError):
                raise self._reading
            return Times(checked_grid(self._reading.values, self.name), self._reading.zones)
        except ValueError as error:
            raise ValueError(f"{error}{self.mend}") from None

    def grid_if_any(self) -> Array | None:
        try:
            return self.grid().values
        except ValueError:
            return None

    def warn_if_unclear(self) -> None:
        if isinstance(self._reading, UnclearTimesError):
            warn(f"the points are taken as evenly spaced, since {self._reading}")

    def warn_if_ignored(self) -> None:
        """Warn if the labels look like a grid, although the points are taken as evenly spaced."""
        self.warn_if_unclear()
        if self.times and ((grid := self.grid_if_any()) is None or is_uneven(grid)):
            fault = "times out of order" if grid is None else "unevenly spaced times"
            warn(
                f"{self.name} looks like {fault}, but the points are taken as evenly spaced, in "
                f"the order given; {'sort them and ' * (grid is None)}pass grid=frame.columns, or "
                "a Series' index, to use them, or any other grid to silence this. If the file has "
                "no header, read it with header=None"
            )

    def disorder(self, grid: Array) -> str | None:
        """What to say if the labels are the points of `grid` in another order."""
        if not self.times or self._are_positions() or not is_reordered(self.times.values, grid):
            return None
        return (
            f"{self.name} has the grid's points in another order: it starts with "
            f"{shown_start(self.times.values)}, and the grid with {shown_start(grid)}; select the "
            "points by label, in the grid's order"
        )

    def check(self, grid: Array, own_grid: Array | None) -> None:
        """Raise unless further curves lie on the fitted grid, or on the input's own."""
        known = [grid] if own_grid is None else [grid, own_grid]
        if self.times and any(same_grid(fitted, self.times.values) for fitted in known):
            return
        if self.is_grid and (own_grid is not None or self.grid_if_any() is not None):
            raise ValueError(_another_grid(self.grid(), grid))
        if message := self.disorder(grid):
            raise ValueError(message)
        if self.is_grid or is_default_grid(grid) or not self.times or self._are_positions():
            return
        if time_kind(self.times.values) == time_kind(grid):
            raise ValueError(
                f"by {self.name}, {_another_grid(self.times, grid)}. If the points do match by "
                "position, pass frame.to_numpy()"
            )

    def _are_positions(self) -> bool:
        values = self.times.values if self.times else np.empty(0)
        return values.dtype.kind == "f" and np.array_equal(values, np.arange(values.size))


def _another_grid(times: Times, grid: Array) -> str:
    zones = ", ".join(sorted(times.zones - {""}))
    about_zones = f". Their time zone is {zones}, and naive times are taken as UTC" if zones else ""
    return (
        f"these curves lie on another grid ({shown(times.values[0])} to {shown(times.values[-1])}) "
        f"than the fitted one ({shown(grid[0])} to {shown(grid[-1])}); move them onto grid_ with "
        f"fmk.resample{about_zones}"
    )
