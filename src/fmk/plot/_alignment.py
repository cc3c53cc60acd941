"""The figure of an `Alignment`."""

from typing import Any

import numpy as np

from .._analysis.aligning import Alignment
from .._runtime.checks import whole_number
from .._runtime.types import Floats
from ._axes import label_time, plotted, tick_times, value_name
from ._panels import AS_WRITTEN, cluster_colours, explain, panel_grid, share_limits


def alignment(result: Alignment, *, channel: int = 0, max_curves: int = 40, ax: Any = None) -> Any:
    """Draw each cluster's curves before and after alignment, and how far their points moved.

    The black lines are the plain mean and the template.

    Parameters
    ----------
    result : Alignment
        The result of `fmk.align`.
    channel : int, default=0
        The channel to draw.
    max_curves : int, default=40
        The most curves to draw of each cluster.
    ax : array of matplotlib Axes, optional
        Where to draw: three for each cluster. By default, a new figure.

    Returns
    -------
    ndarray of matplotlib Axes, of shape (n_clusters, 3)
        A row for each cluster: before, after, and the warps.

    See Also
    --------
    fmk.align : Makes the alignment.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> axes = fmk.plot.alignment(fmk.align(X, model.labels_))
    """
    if not isinstance(result, Alignment):
        raise TypeError(f"pass the result of fmk.align; got {type(result).__name__}")
    layout, grid = result.__fmk_layout__, result.grid
    if whole_number("channel", channel, least=0) >= layout.n_channels:
        raise ValueError(f"channel={channel}, but the curves have only {layout.n_channels}")
    whole_number("max_curves", max_curves)
    panels, times = panel_grid(ax, len(result.clusters), 3), plotted(grid)

    def on_channel(curves: Floats) -> Floats:
        return layout.by_point_and_channel(curves.reshape(len(curves), -1))[:, :, channel]

    for at, colour in enumerate(cluster_colours(len(result.clusters))):
        members = np.flatnonzero((result.labels == result.clusters[at]) & ~np.isnan(result.shifts))
        shown = members[
            np.linspace(0, members.size, min(max_curves, members.size), endpoint=False).astype(int)
        ]
        before, after, moves = panels[at]
        style = {"color": colour, "alpha": 0.45, "linewidth": 0.7}
        before.plot(times, on_channel(result.unaligned)[shown].T, **style)
        before.plot(times, on_channel(result.unaligned)[members].mean(axis=0), "k", linewidth=1.8)
        after.plot(times, on_channel(result.X)[shown].T, **style)
        after.plot(
            times,
            on_channel(result.templates)[at],
            "k",
            linewidth=1.8,
            label="mean; after aligning, the template",
        )
        share_limits([before, after])
        delays = result.warps[shown] - grid[0] - (grid - grid[0]) * result.__fmk_stretches__[shown]
        moves.plot(times, plotted(delays).T, **style)
        tick_times(moves.yaxis, delays.ravel(), 5)
        moves.set_ylabel("delay")
        name = f"cluster {result.clusters[at]}: {members.size:,} curves"
        before.set_ylabel(f"{name}\n{value_name(layout, channel)}", **AS_WRITTEN)
        for panel in panels[at]:
            label_time(panel, layout, most_ticks=4, has_name=at == len(panels) - 1)
            panel.tick_params(labelsize="small", labelbottom=at == len(panels) - 1)
    for panel, title in zip(panels[0], ("before", "after", "how late each point was"), strict=True):
        panel.set_title(title)
    explain(panels[0, 1], is_own_figure=ax is None)
    return panels
