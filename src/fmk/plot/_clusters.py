"""Figures of the curves themselves, by cluster."""

from typing import Any

import numpy as np

from .._api.estimator import model_and_curves
from .._api.kmeans import FunctionalKMeans, clusters_of
from .._api.silhouette import silhouette_samples
from .._runtime.checks import import_extra, whole_number
from .._runtime.types import CurvesLike
from ._panels import MOST_IN_A_LEGEND, cluster_colours, label_time, plotted, wrapped_panels


def clusters(
    model: FunctionalKMeans, X: CurvesLike, *, max_curves: int = 300, ax: Any = None
) -> Any:
    """Draw the curves by cluster, under their centres, with a panel for each channel.

    Under `normalize` the curves are drawn normalised, as the centres are. Under `trim`, outliers
    are dashed and black, and do not widen the axes.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted model.
    X : curves
        The curves to draw, which the model labels.
    max_curves : int, default=300
        Of more curves than this, each cluster shows an equal number.
    ax : array of matplotlib Axes, optional
        Where to draw: one for each channel. By default, a new figure.

    Returns
    -------
    matplotlib Axes, or an array of them
        An array if there are several channels.

    See Also
    --------
    profiles : A panel for each cluster, which reads better with more than three or four.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.clusters(model, X)
    """
    clusters_of(model)
    fitted, curves = model_and_curves(model, X)
    layout, labels = fitted.layout, np.asarray(curves.apply(fitted.predict, np.int32))
    is_outlier = np.asarray(curves.apply(fitted.is_outlier, np.bool_))
    centres = layout.by_point_and_channel(fitted.centre_curves)
    panels = wrapped_panels(ax, layout.n_channels)
    whole_number("max_curves", max_curves)
    each = max(1, max_curves // len(centres)) if len(labels) > max_curves else len(labels)
    times = plotted(layout.grid)
    halo = [
        import_extra("matplotlib.patheffects", "fmk.plot").withStroke(linewidth=4, foreground="w")
    ]

    for label, colour in enumerate(cluster_colours(len(centres))):
        members = np.flatnonzero((labels == label) & ~is_outlier)
        picks = np.linspace(0, members.size, min(each, members.size), endpoint=False).astype(int)
        shown = layout.by_point_and_channel(fitted.normalized(curves.take(members[picks])).rows())
        alpha = float(np.clip(4 / np.sqrt(min(len(labels), max_curves) + 1), 0.1, 0.7))
        name = f"cluster {label} ({members.size:,})"
        for channel, panel in enumerate(panels):
            panel.plot(times, shown[:, :, channel].T, color=colour, alpha=alpha, linewidth=0.6)
            panel.plot(
                times,
                centres[label, :, channel],
                color=colour,
                linewidth=2,
                zorder=3,
                label=name,
                path_effects=halo,
            )
    if (odd := np.flatnonzero(is_outlier)).size:
        shown = layout.by_point_and_channel(fitted.normalized(curves.take(odd[:each])).rows())
        for channel, panel in enumerate(panels):
            panel.set_ylim(panel.get_ylim())
            lines = panel.plot(times, shown[:, :, channel].T, "k--", linewidth=0.7)
            lines[0].set_label(f"outliers ({odd.size:,})")
    for channel, panel in enumerate(panels):
        label_time(panel.xaxis, layout.grid)
        if len(panels) > 1:
            panel.set_title(layout.channel_name(channel))
    if len(centres) <= MOST_IN_A_LEGEND:
        panels[0].legend(fontsize="x-small", ncols=1 + len(centres) // 5)
    return panels if len(panels) > 1 else panels[0]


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
    values, labels = silhouette_samples(model, X), np.asarray(model.predict(X))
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
