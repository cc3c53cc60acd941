"""Figures of a `Description`."""

from typing import Any

import numpy as np

from .._analysis.description import Description
from .._analysis.profiles import Profiles
from .._api.describe import describe
from .._api.kmeans import clusters_of
from .._runtime.types import CurvesLike, Floats
from ._axes import label_time, plotted, value_name
from ._panels import (
    AS_WRITTEN,
    MOST_IN_A_LEGEND,
    cluster_colours,
    explain,
    legend_as_written,
    panel_grid,
    share_limits,
    wrapped_panels,
)

_MOST_LINES = 4

Shown = Description | Profiles


def profiles(
    description: Any, X: CurvesLike = None, *, ax: Any = None, normalized: bool = True
) -> Any:
    """Draw a panel for each cluster and channel, with its mean, its band and its size.

    The band runs from the lowest quantile curve to the highest. The dashed line is the mean of all
    the curves. A cluster by shape shows its most typical members instead, since a pointwise mean
    would blur them. Panels of one channel share their scale.

    Parameters
    ----------
    description : Description or FunctionalKMeans
        The result of `fmk.describe`, or a fitted model.
    X : curves, optional
        The curves to describe, if a model is given.
    ax : array of matplotlib Axes, optional
        Where to draw: one for each cluster and channel. By default, a new figure.
    normalized : bool, default=True
        For a model that normalises, whether to draw what it saw. False gives the input's units.

    Returns
    -------
    ndarray of matplotlib Axes
        Of shape (n_clusters,), or (n_clusters, n_channels) if there are several channels.

    See Also
    --------
    separation : Where along the curves the clusters differ.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> axes = fmk.plot.profiles(fmk.describe(model, X))
    """
    result = described(description, X)
    layout, sizes, k = result.__fmk_layout__, result.sizes, len(result.sizes)
    shown, n_channels = (normalized and result.normalized) or result, layout.n_channels
    suffix = ", normalised" * (shown is not result)
    draw = _draw_band if result.__fmk_follows_time__ else _draw_members
    if n_channels == 1:
        panels = wrapped_panels(ax, k, size=(3.4, 2.4))[:, np.newaxis]
    else:
        panels = panel_grid(ax, k, n_channels)

    for label, colour in enumerate(cluster_colours(k)):
        name = f"cluster {label}: {sizes[label]:,.0f} curves"
        for channel, panel in enumerate(panels[label]):
            draw(panel, result, shown, label, channel, colour)
            has_ticks = n_channels == 1 or label == k - 1
            label_time(panel, layout, 4 if n_channels <= 4 else 2, has_name=has_ticks)
            panel.margins(x=0)
            panel.tick_params(labelsize="small", labelbottom=has_ticks)
        if n_channels == 1:
            panels[label, 0].set_title(name, fontsize="medium")
            panels[label, 0].set_ylabel(value_name(layout, 0) + suffix, **AS_WRITTEN)
        else:
            panels[label, 0].set_ylabel(name.replace(": ", "\n"))
    for channel in range(n_channels):
        share_limits(panels[sizes > 0, channel] if sizes.any() else panels[:, channel])
        if n_channels > 1:
            panels[0, channel].set_title(layout.channel_name(channel) + suffix, **AS_WRITTEN)
    explain(panels[0, 0], is_own_figure=ax is None)
    return panels if n_channels > 1 else panels[:, 0]


def _draw_band(
    panel: Any, result: Description, shown: Shown, label: int, channel: int, colour: Any
) -> None:
    times, sizes, levels = plotted(result.grid), result.sizes, result.levels
    means, quantiles = (_on(channel, own, result) for own in (shown.means, shown.quantiles[label]))
    overall = sizes / max(sizes.sum(), 1) @ np.nan_to_num(means)
    overall[np.isnan(means[sizes > 0]).any(axis=0)] = np.nan
    band = quantiles.min(axis=0), quantiles.max(axis=0)
    name = f"{levels.min():.0%} to {levels.max():.0%} of its curves"
    panel.fill_between(times, *band, color=colour, alpha=0.25, linewidth=0, label=name)
    panel.plot(times, means[label], color=colour, linewidth=1.8, label="the cluster's mean")
    panel.plot(times, overall, "--", color="0.35", linewidth=0.8, label="the mean of all curves")


def _draw_members(
    panel: Any, result: Description, shown: Shown, label: int, channel: int, colour: Any
) -> None:
    times, members = plotted(result.grid), _on(channel, shown.typical[label], result)
    panel.plot(times, members[0], color=colour, linewidth=1.8, label="its most typical curve")
    others = panel.plot(times, members[1:].T, color=colour, alpha=0.45, linewidth=0.8)
    others[0].set_label("the next most typical")


def _on(channel: int, curves: Floats, result: Description) -> Floats:
    rows = curves.reshape(len(curves), -1)
    return result.__fmk_layout__.by_point_and_channel(rows)[:, :, channel]


def separation(
    description: Any, X: CurvesLike = None, *, ax: Any = None, normalized: bool = True
) -> Any:
    """Draw the share of the variance that lies between the clusters, along the curves.

    Up to four channels get a line each. More become the rows of a heat map.

    Parameters
    ----------
    description : Description or FunctionalKMeans
        The result of `fmk.describe`, or a fitted model.
    X : curves, optional
        The curves to describe, if a model is given.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure.
    normalized : bool, default=True
        For a model that normalises, whether to draw what it saw. False gives the input's units.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    See Also
    --------
    profiles : What each cluster looks like.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.separation(fmk.describe(model, X))
    """
    result = described(description, X)
    layout = result.__fmk_layout__
    shown = (normalized and result.normalized) or result
    shares = layout.by_point_and_channel(shown.separation.reshape(1, -1))[0]
    names = list(map(layout.channel_name, range(layout.n_channels)))
    (ax,) = wrapped_panels(ax, 1)
    times, meaning = plotted(layout.grid), "share of variance between clusters"
    meaning += ", normalised" * (shown is not result)
    if len(names) <= _MOST_LINES:
        lines = ax.plot(times, shares)
        for line, name in zip(lines, names, strict=True):
            line.set_label(name)
        ax.set(ylim=(0, 1), ylabel=meaning)
        if len(names) > 1:
            legend_as_written(ax, lines, names)
    else:
        mesh = ax.pcolormesh(
            times, np.arange(len(names)), shares.T, shading="nearest", vmin=0, vmax=1
        )
        ax.figure.colorbar(mesh, ax=ax, label=meaning)
        step = -(-len(names) // (2 * MOST_IN_A_LEGEND))
        ax.set_yticks(range(0, len(names), step), names[::step], **AS_WRITTEN)
        ax.invert_yaxis()
    label_time(ax, layout, most_ticks=8)
    return ax


def described(description: Any, X: CurvesLike) -> Description:
    if isinstance(description, Description):
        return description
    clusters_of(description)
    if X is None:
        raise TypeError("pass the curves as well as the model, or else the result of fmk.describe")
    return describe(description, X, n_resamples=0)
