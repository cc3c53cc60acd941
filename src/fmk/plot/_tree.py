"""The figure of how the clusters nest."""

from typing import Any

import numpy as np

from .._runtime.checks import whole_number
from .._runtime.types import CurvesLike
from ._axes import label_time, plotted, value_name
from ._descriptions import described
from ._panels import AS_WRITTEN, cluster_colours, new_figure, share_limits


def tree(description: Any, X: CurvesLike = None, *, channel: int = 0, ax: Any = None) -> Any:
    """Draw how the clusters nest, with each one's mean curve at its leaf.

    Parameters
    ----------
    description : Description or FunctionalKMeans
        The result of `fmk.describe`, or a fitted model.
    X : curves, optional
        The curves to describe, if a model is given.
    channel : int, default=0
        The channel to draw.
    ax : matplotlib Axes, optional
        Where to draw. The mean curves take the right part of its place. By default, a new figure.

    Returns
    -------
    matplotlib Axes
        The axes of the tree.

    See Also
    --------
    profiles : Each cluster's mean with its band.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(n_clusters=4, separation=5, random_state=0).X
    >>> ax = fmk.plot.tree(fmk.FunctionalKMeans(4, random_state=0).fit(X), X)
    """
    from scipy.cluster.hierarchy import dendrogram

    result = described(description, X)
    layout, k = result.__fmk_layout__, len(result.sizes)
    if whole_number("channel", channel, least=0) >= layout.n_channels:
        raise ValueError(f"channel={channel}, but the curves have only {layout.n_channels}")
    ax = new_figure(7.5, 1.0 + 0.75 * k).add_subplot() if ax is None else ax
    leaves, order = _leaf_panels(ax, k), [0]
    if k > 1:
        drawing = dendrogram(result.linkage, no_plot=True)
        order = drawing["leaves"]
        # SciPy puts leaf i at 10 i + 5.
        for places, heights in zip(drawing["icoord"], drawing["dcoord"], strict=True):
            ax.plot(heights, np.array(places) / 10, color="0.2")
    ax.set(xlim=(1.05 * result.linkage[:, 2].max(initial=0) or 1, 0), ylim=(k, 0), yticks=[])
    ax.set_xlabel("distance between centres")
    ax.spines[["left", "top", "right"]].set_visible(False)

    means = layout.by_point_and_channel(result.means.reshape(k, -1))[:, :, channel]
    colours = cluster_colours(k)
    for panel, label in zip(leaves, order, strict=True):
        panel.plot(plotted(layout.grid), means[label], color=colours[label], linewidth=1.8)
        label_time(panel, layout, has_name=panel is leaves[-1])
        panel.margins(x=0)
        panel.yaxis.tick_right()
        panel.tick_params(labelsize="small", labelbottom=panel is leaves[-1])
        name = f"cluster {label}\n{result.sizes[label]:,.0f} curves"
        panel.set_ylabel(name, rotation=0, ha="right", va="center", fontsize="small")
    share_limits(leaves)
    leaves[0].set_title(f"mean {value_name(layout, channel)}", fontsize="medium", **AS_WRITTEN)
    return ax


def _leaf_panels(ax: Any, k: int) -> list[Any]:
    if (place := ax.get_subplotspec()) is None:
        return [ax.inset_axes([1.3, 1 - (at + 1) / k, 1, 0.9 / k]) for at in range(k)]
    cells = place.subgridspec(k, 2, width_ratios=[2, 3])
    ax.set_subplotspec(cells[:, 0])
    return [ax.figure.add_subplot(cells[at, 1]) for at in range(k)]
