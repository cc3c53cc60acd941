"""How an axis reads: its name, its ticks of time, and a scale that no outlier can flatten."""

from typing import Any

import numpy as np

from .._data.grid import DAY, clock_text, is_cycle, is_default_grid, is_week, weekday_text
from .._data.layout import Layout
from .._data.zones import known_zone
from .._runtime.checks import import_extra
from .._runtime.types import Array
from ._panels import AS_WRITTEN

# In seconds, the steps between ticks that fall on round times of day.
_CLOCK_STEPS = [
    *(1, 5, 15, 30),
    *(60 * minutes for minutes in (1, 5, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48)),
]
# Values that lie far outside the usual range get this share of its height, on each side.
_ROOM_FOR_EXTREMES = 0.25


def plotted(times: Array) -> Array:
    """Times as matplotlib takes them. It has no axis for timedeltas, so those become seconds."""
    return np.asarray(times / np.timedelta64(1, "s")) if times.dtype.kind == "m" else times


def label_time(panel: Any, layout: Layout, most_ticks: int = 6, has_name: bool = True) -> None:
    """Write the horizontal axis in the terms of the input."""
    grid, captions = layout.grid, layout.captions
    tick_times(panel.xaxis, grid, most_ticks, captions.zone)
    name = "time of day" if is_cycle(grid) and not is_week(grid) else "time"
    if is_default_grid(grid):
        name = "point"
        points = np.arange(0, grid.size, -(-grid.size // most_ticks))
        is_named = layout.names and len(layout.shape) == 1
        texts = [layout.point_name(at) if is_named else str(at) for at in points.tolist()]
        panel.set_xticks(grid[points], texts, **AS_WRITTEN)
    if has_name:
        zone = f" ({captions.zone})" if known_zone(captions.zone) else ""
        panel.set_xlabel((captions.time or name) + zone, **AS_WRITTEN)


def value_name(layout: Layout, channel: int) -> str:
    has_own_name = layout.n_channels > 1 or (layout.names and len(layout.shape) == 2)
    return layout.channel_name(channel) if has_own_name else layout.captions.value or "value"


def tick_times(axis: Any, times: Array, most_ticks: int, zone: str | None = None) -> None:
    """Write the ticks as dates, weekdays or times of day, if the times are such."""
    ticker = import_extra("matplotlib.ticker", "fmk.plot")
    if times.dtype.kind == "M":
        _tick_dates(axis, np.ptp(times) / np.timedelta64(1, "D"), most_ticks, known_zone(zone))
    elif times.dtype.kind == "m" and is_week(times):
        axis.set_major_locator(ticker.MultipleLocator(DAY))
        axis.set_major_formatter(lambda seconds, _: weekday_text(seconds).partition(" ")[0])
    elif times.dtype.kind == "m":
        least = np.ptp(plotted(times)) / most_ticks
        step = next((step for step in _CLOCK_STEPS if step >= least >= 1), None)
        if least > _CLOCK_STEPS[-1]:
            step = (
                DAY
                * np.diff(
                    ticker.MaxNLocator(most_ticks).tick_values(0, np.ptp(plotted(times)) / DAY)
                )[0]
            )
        axis.set_major_locator(
            ticker.MultipleLocator(step) if step else ticker.MaxNLocator(most_ticks)
        )
        is_in_days = step is not None and step >= DAY
        axis.set_major_formatter(lambda at, _: f"{at / DAY:g} d" if is_in_days else clock_text(at))


def _tick_dates(axis: Any, n_days: float, most_ticks: int, zone: Any) -> None:
    dates = import_extra("matplotlib.dates", "fmk.plot")
    if 2 < n_days <= 15:
        locator = dates.DayLocator(interval=1 if n_days <= 8 else 2, tz=zone)
        formatter = dates.DateFormatter("%a\n%d", zone)
    else:
        locator = dates.AutoDateLocator(zone, minticks=2, maxticks=most_ticks + 2)
        formatter = dates.ConciseDateFormatter(locator, zone, show_offset=False)
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)


def compress_extremes(panel: Any, low: float, high: float) -> None:
    """Keep the scale linear from `low` to `high`, and squeeze whatever lies far beyond into view.

    The squeezed parts are shaded, and a tick gives the extreme value of each.
    """
    least, most = panel.dataLim.intervaly
    span = high - low
    if not span > 0 or max(low - least, most - high) <= 2 * _ROOM_FOR_EXTREMES * span:
        return
    room = _ROOM_FOR_EXTREMES * span
    below, above = max(low - least, room), max(most - high, room)
    # Three straight pieces, each of which goes on for as far again.
    values = np.array([low - 1e3 * below, low, high, high + 1e3 * above])
    heights = np.array([low - 1e3 * room, low, high, high + 1e3 * room])
    functions = (lambda y: np.interp(y, values, heights)), (lambda y: np.interp(y, heights, values))
    panel.set_yscale("function", functions=functions)
    ticker = import_extra("matplotlib.ticker", "fmk.plot")
    ticks = [tick for tick in ticker.MaxNLocator(5).tick_values(low, high) if low <= tick <= high]
    limits = min(least, low) - 0.1 * below, max(most, high) + 0.1 * above
    for edge, extreme, limit in zip((low, high), (least, most), limits, strict=True):
        if abs(extreme - edge) > room:
            ticks.append(extreme)
            panel.axhspan(edge, limit, color="0.93", zorder=0, linewidth=0)
    panel.set_yticks(ticks, [f"{tick:.4g}" for tick in ticks])
    panel.set_ylim(*limits)
