"""What the figures share: their panels, their colours, and an axis of time."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._data.grid import clock_text
from .._runtime.checks import import_extra
from .._runtime.types import Array

MOST_IN_A_LEGEND = 12
# In seconds, the steps between ticks that fall on round times of day.
_CLOCK_STEPS = [
    *(1, 5, 15, 30),
    *(60 * minutes for minutes in (1, 5, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48)),
]


def wrapped_panels(ax: Any, count: int, size: tuple[float, float] = (4.2, 3.2)) -> Array:
    """A flat array of axes, laid out in rows of up to four. `size` is that of each, in inches."""
    n_columns = 2 if count == 4 else 3 if count in (5, 6, 9) else min(count, 4)
    n_rows = -(-count // n_columns)
    return _panels(ax, count, n_rows, n_columns, (6.4, 4.2) if count == 1 else size)


def panel_grid(ax: Any, n_rows: int, n_columns: int) -> Array:
    """A matrix of axes, which get smaller as they get more."""
    size = (max(2.0, min(4.0, 13 / n_columns)), max(1.3, min(2.8, 9 / n_rows)))
    return _panels(ax, n_rows * n_columns, n_rows, n_columns, size).reshape(n_rows, n_columns)


def _panels(ax: Any, count: int, n_rows: int, n_columns: int, size: tuple[float, float]) -> Array:
    if ax is not None:
        if np.size(ax) != count:
            raise ValueError(
                f"this figure needs {count} axes, one for each panel; ax has {np.size(ax)}"
            )
        return np.ravel(ax)
    figure = import_extra("matplotlib.pyplot", "fmk.plot").figure(
        figsize=(size[0] * n_columns, size[1] * n_rows), layout="constrained"
    )
    return np.array([figure.add_subplot(n_rows, n_columns, i + 1) for i in range(count)])


def cluster_colours(count: int) -> list[Any]:
    if count <= 10:
        return [f"C{label}" for label in range(count)]
    return list(import_extra("matplotlib", "fmk.plot").colormaps["turbo"](np.linspace(0, 1, count)))


def share_limits(panels: Iterable[Any]) -> None:
    """Give the panels one vertical scale, so that they can be compared by eye."""
    panels = list(panels)
    limits = np.array([panel.get_ylim() for panel in panels])
    for panel in panels:
        panel.set_ylim(limits[:, 0].min(), limits[:, 1].max())


def plotted(times: Array) -> Array:
    """Times as matplotlib takes them. It has no axis for timedeltas, so those become seconds."""
    return np.asarray(times / np.timedelta64(1, "s")) if times.dtype.kind == "m" else times


def label_time(axis: Any, grid: Array, most_ticks: int = 5) -> None:
    """Write the ticks of a matplotlib axis as dates or as times of day, if the grid holds such."""
    ticker = import_extra("matplotlib.ticker", "fmk.plot")
    if grid.dtype.kind == "M":
        dates = import_extra("matplotlib.dates", "fmk.plot")
        locator = dates.AutoDateLocator(minticks=2, maxticks=most_ticks + 1)
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    elif grid.dtype.kind == "m":
        least = np.ptp(plotted(grid)) / most_ticks
        steps = (step for step in _CLOCK_STEPS if step >= least >= 1)
        step = next(steps, None)
        axis.set_major_locator(
            ticker.MultipleLocator(step) if step else ticker.MaxNLocator(most_ticks)
        )
        axis.set_major_formatter(ticker.FuncFormatter(lambda seconds, _: clock_text(seconds)))
