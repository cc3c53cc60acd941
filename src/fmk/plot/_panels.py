"""What the figures share: their panels, their colours and their legends."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._runtime.checks import import_extra
from .._runtime.types import Array

MOST_IN_A_LEGEND = 12
# For text that comes from the user, in which matplotlib would take two dollar signs for a formula.
AS_WRITTEN: dict[str, Any] = {"parse_math": False, "usetex": False}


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
    figure = new_figure(size[0] * n_columns, size[1] * n_rows)
    return np.array([figure.add_subplot(n_rows, n_columns, i + 1) for i in range(count)])


def new_figure(width: float, height: float) -> Any:
    pyplot = import_extra("matplotlib.pyplot", "fmk.plot")
    return pyplot.figure(figsize=(width, height), layout="constrained")


def cluster_colours(count: int) -> list[Any]:
    """The style's own colours if it has enough different ones, and otherwise those of a map."""
    matplotlib = import_extra("matplotlib", "fmk.plot")
    cycle = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", [])
    if len(set(map(matplotlib.colors.to_hex, cycle[:count]))) == count:
        return [f"C{label}" for label in range(count)]
    if count <= 20:
        paired = matplotlib.colormaps["tab20"].colors
        return [*paired[::2], *paired[1::2]][:count]
    return list(matplotlib.colormaps["turbo"].resampled(count)(np.arange(count)))


def legend_as_written(panel: Any, handles: Sequence[Any], names: Sequence[str]) -> None:
    """Given the names at once, matplotlib would leave out any that begins with an underscore."""
    legend = panel.legend(handles, ["name"] * len(names))
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **AS_WRITTEN)


def explain(panel: Any, is_own_figure: bool, **style: Any) -> None:
    """Give the legend of one panel, for all. On the user's figure it stays inside that panel."""
    handles, names = panel.get_legend_handles_labels()
    style |= {"fontsize": "small", "title_fontsize": "small"}
    if is_own_figure:
        where = {"loc": "outside lower center", "ncols": len(names), "frameon": False}
        panel.figure.legend(handles, names, **where, **style)
    else:
        panel.legend(handles, names, **style)


def share_limits(panels: Iterable[Any]) -> None:
    """Give the panels one vertical scale, so that they can be compared by eye."""
    panels = list(panels)
    limits = np.array([panel.get_ylim() for panel in panels])
    for panel in panels:
        panel.set_ylim(limits[:, 0].min(), limits[:, 1].max())
