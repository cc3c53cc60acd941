"""Figures of the curves themselves, by cluster."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._api.estimator import labels_and_outliers, model_and_curves
from .._api.kmeans import FunctionalKMeans, clusters_of
from .._api.silhouette import silhouette_samples
from .._api.trajectory_mixture import TrajectoryMixture
from .._data.curves import spread_positions
from .._outliers.detector import SMALLEST_GROUP
from .._runtime.checks import import_extra, whole_number
from .._runtime.types import Array, CurvesLike, Floats
from ._axes import compress_extremes, label_time, plotted, value_name
from ._panels import AS_WRITTEN, MOST_IN_A_LEGEND, cluster_colours, wrapped_panels
from ._trajectories import trajectories

# The curves of more clusters would make a tangle of colours, and more outliers would hide the rest.
_MOST_COLOURED, _MOST_OUTLIERS = 4, 8
# The share of the drawn values, at each end, that lie beyond the usual range.
_EXTREME = 0.005


def clusters(
    model: FunctionalKMeans | TrajectoryMixture,
    X: CurvesLike,
    *,
    max_curves: int = 300,
    ax: Any = None,
    channel_names: Sequence[str] | None = None,
) -> Any:
    """Draw the curves by cluster, under their centres, with a panel for each channel.

    Of more than four clusters, the curves are grey, and each centre carries its number. Under
    `normalize` the curves are drawn normalised, as the centres are. Under `trim`, a few of the
    outliers are drawn, dashed and black. Values far beyond the usual ones are squeezed into a
    shaded margin.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted model. A `TrajectoryMixture` is drawn by `trajectories`.
    X : curves
        The curves to draw, which the model labels.
    max_curves : int, default=300
        Of more curves than this, each cluster shows an equal number.
    ax : array of matplotlib Axes, optional
        Where to draw: one for each channel. By default, a new figure.
    channel_names : sequence of str, optional
        A name for each channel, for curves that carry none.

    Returns
    -------
    matplotlib Axes, or an array of them
        An array if there are several channels.

    See Also
    --------
    profiles : A panel for each cluster, which shows more of each.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.clusters(model, X)
    """
    if isinstance(model, TrajectoryMixture):
        return trajectories(model, X, max_subjects=max(max_curves // model.n_clusters_, 1), ax=ax)
    clusters_of(model)
    fitted, curves = model_and_curves(model, X)
    layout = fitted.layout.with_channel_names(channel_names)
    labels, is_outlier = labels_and_outliers(model, curves)
    centres, k = layout.by_point_and_channel(fitted.centre_curves), fitted.n_clusters
    panels = wrapped_panels(ax, layout.n_channels)
    if ax is None and layout.n_channels == 1:
        panels[0].figure.set_size_inches(8.4, 4.4)
    whole_number("max_curves", max_curves)
    each = max(1, max_curves // k) if len(labels) > max_curves else len(labels)
    times, is_crowded = plotted(layout.grid), k > _MOST_COLOURED
    alpha = float(np.clip(4 / np.sqrt(min(len(labels), max_curves) + 1), 0.1, 0.7))

    def some_of(is_member: Array, count: int) -> Floats:
        members = np.flatnonzero(is_member)
        picked = curves.take(members[spread_positions(members.size, count)])
        return layout.by_point_and_channel(fitted.normalized(picked).rows())

    drawn = []
    for label, colour in enumerate(cluster_colours(k)):
        is_member = (labels == label) & ~is_outlier
        drawn.append(some_of(is_member, each))
        for channel, panel in enumerate(panels):
            own = "0.75" if is_crowded else colour
            panel.plot(times, drawn[-1][:, :, channel].T, color=own, alpha=alpha, linewidth=0.6)
            name = f"cluster {label} ({is_member.sum():,})"
            _draw_centre(panel, times, centres[:, :, channel], label, colour, name)
    # A centre of a few curves may itself be an extreme.
    typical = centres[fitted.sizes >= min(SMALLEST_GROUP, fitted.sizes.max())]
    usual = np.concatenate([*drawn, typical])
    odd = some_of(is_outlier, min(each, _MOST_OUTLIERS)) if is_outlier.any() else usual[:0]
    for channel, panel in enumerate(panels):
        if is_outlier.any():
            lines = panel.plot(times, odd[:, :, channel].T, "k--", linewidth=0.7)
            lines[0].set_label(f"outliers ({is_outlier.sum():,})")
        low, high = np.nanquantile(usual[:, :, channel], [_EXTREME, 1 - _EXTREME])
        compress_extremes(
            panel, min(low, typical[..., channel].min()), max(high, typical[..., channel].max())
        )
        label_time(panel, layout)
        panel.set_xmargin(0)
        suffix = ", normalised" * bool(fitted.normalizer)
        if len(panels) > 1:
            panel.set_title(layout.channel_name(channel), **AS_WRITTEN)
        name = (layout.captions.value or "value") if len(panels) > 1 else value_name(layout, 0)
        panel.set_ylabel(name + suffix, **AS_WRITTEN)
    if k <= MOST_IN_A_LEGEND and ax is None and len(panels) == 1:
        panels[0].legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    elif k <= MOST_IN_A_LEGEND:
        panels[0].legend(fontsize="x-small", ncols=1 + k // 5)
    return panels if len(panels) > 1 else panels[0]


def _draw_centre(
    panel: Any, times: Array, centres: Floats, label: int, colour: Any, name: str
) -> None:
    stroke = import_extra("matplotlib.patheffects", "fmk.plot").withStroke
    style = {"color": colour, "path_effects": [stroke(linewidth=3.5, foreground="w")]}
    panel.plot(times, centres[label], linewidth=2, zorder=3, label=name, **style)
    if _MOST_COLOURED < len(centres) <= 2 * MOST_IN_A_LEGEND:
        # The number stands where this centre lies furthest from all the others.
        clearance = np.abs(np.delete(centres, label, axis=0) - centres[label]).min(axis=0)
        at = int(clearance.argmax())
        box = {
            "boxstyle": "circle,pad=0.15",
            "facecolor": "w",
            "edgecolor": colour,
            "linewidth": 1.5,
        }
        place = times[at], centres[label, at]
        panel.annotate(
            str(label), place, ha="center", va="center", fontsize="small", bbox=box, zorder=4
        )


def silhouettes(model: FunctionalKMeans, X: CurvesLike, *, ax: Any = None) -> Any:
    """Draw each curve's silhouette, sorted within its cluster, and their mean.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted model.
    X : curves
        The curves to draw, which the model labels.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    See Also
    --------
    fmk.silhouette_samples : The values, and what a large p does to them.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.silhouettes(model, X)
    """
    values = silhouette_samples(model, X)
    labels = labels_and_outliers(model, model_and_curves(model, X)[1])[0]
    values, labels = values[labels >= 0], labels[labels >= 0]
    (ax,) = wrapped_panels(ax, 1)
    top, middles = 0.0, {}
    for label, colour in enumerate(cluster_colours(len(model.cluster_centers_))):
        own = np.sort(values[labels == label])[::-1]
        if own.size:
            edges = top + np.arange(own.size + 1)
            ax.stairs(own, edges, orientation="horizontal", fill=True, color=colour)
            middles[f"{label} ({own.size:,})"] = edges.mean()
            top = edges[-1] + 0.02 * len(values)
    ax.axvline(values.mean(), color="black", linestyle="--", label=f"mean {values.mean():.3f}")
    if len(middles) <= 2 * MOST_IN_A_LEGEND:
        ax.set_yticks(list(middles.values()), list(middles))
    ax.set(xlabel="silhouette", ylabel="cluster (curves)", ylim=(top, -0.02 * len(values)))
    ax.legend(loc="lower right")
    return ax
