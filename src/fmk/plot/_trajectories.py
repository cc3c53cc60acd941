"""The figure of subjects' visits under the means of a `TrajectoryMixture`."""

from typing import Any

import numpy as np

from .._api.trajectory_mixture import TrajectoryMixture, probabilities_of, visits_for
from .._data.curves import spread_positions
from .._read.visits import Trajectories, by_channel
from .._runtime.checks import whole_number
from .._runtime.types import Array
from .._trajectories.description import describe_mixture
from ._axes import plotted, tick_times
from ._panels import AS_WRITTEN, cluster_colours, explain, panel_grid, share_limits, wrapped_panels

# A mean rests on few subjects where fewer than this many are followed, or than this share of them.
_FEW, _FEW_SHARE = 10, 0.1


def trajectories(
    model: TrajectoryMixture, X: Any, *, max_subjects: int = 100, ax: Any = None
) -> Any:
    """Draw each cluster's subjects, under its mean curve and that curve's 95% confidence band.

    The mean is dashed where few of the cluster's subjects are followed, and it ends with their
    visits. The numbers along the bottom count those who are followed at each time.

    Parameters
    ----------
    model : TrajectoryMixture
        A fitted model.
    X : subjects
        The subjects to draw, which the model labels.
    max_subjects : int, default=100
        The most subjects to draw of each cluster.
    ax : array of matplotlib Axes, optional
        Where to draw: one for each cluster and channel. By default, a new figure.

    Returns
    -------
    ndarray of matplotlib Axes
        Of shape (n_clusters,), or (n_clusters, n_channels) if there are several channels.

    See Also
    --------
    fmk.describe : The figures behind it.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> ids, times = np.arange(100).repeat(4), rng.uniform(0, 10, 400)
    >>> values = times * (ids % 2) + rng.normal(size=400)
    >>> visits = fmk.trajectories({"id": ids, "time": times, "value": values}, "id", "time")
    >>> axes = fmk.plot.trajectories(fmk.TrajectoryMixture(random_state=0).fit(visits), visits)
    """
    if not isinstance(model, TrajectoryMixture):
        raise TypeError(f"model must be a fitted TrajectoryMixture; got {type(model).__name__}")
    fit, visits = model.__fmk_fit__(), visits_for(model, X)
    whole_number("max_subjects", max_subjects)
    if not len(visits):
        raise ValueError("X has no subjects to draw; at least 1 is needed")
    probabilities = probabilities_of(model, visits)
    result, labels = describe_mixture(fit, visits, probabilities), probabilities.argmax(axis=1)
    k, n_channels, times = len(result.sizes), fit.model.n_channels, plotted(result.grid)
    means, lower, upper, n_followed = (
        curves.reshape(k, -1, n_channels)
        for curves in (result.means, result.lower, result.upper, result.n_followed)
    )
    if n_channels == 1:
        panels = wrapped_panels(ax, k, size=(3.8, 3.0))[:, np.newaxis]
    else:
        panels = panel_grid(ax, k, n_channels)

    is_seen = fit.model.units.scaled(visits).has_values()
    for label, colour in enumerate(cluster_colours(k)):
        members, size = np.flatnonzero((labels == label) & is_seen), result.sizes[label]
        shown = visits[members[spread_positions(members.size, max_subjects)]]
        for channel, panel in enumerate(panels[label]):
            _draw_visits(panel, shown, channel, colour)
            own, counts = (label, slice(None), channel), n_followed[label, :, channel]
            is_firm = counts >= max(min(_FEW, size / 2), _FEW_SHARE * size)
            panel.plot(times, np.where(is_firm, means[own], np.nan), "k", linewidth=2, label="mean")
            panel.plot(
                times, means[own], "k--", linewidth=1, label="mean, where few subjects remain"
            )
            limits = panel.get_ylim()  # a band can be far wider than the data where few remain
            style = {"color": "0.2", "alpha": 0.25, "linewidth": 0, "zorder": 2}
            panel.fill_between(times, lower[own], upper[own], label="95% confidence band", **style)
            panel.set_ylim(limits[0] - 0.08 * (limits[1] - limits[0]), limits[1])
            _write_counts(panel, times, counts)
            tick_times(panel.xaxis, result.grid, 5, visits.zone)
            panel.set_xlabel(visits.time_name or "time", **AS_WRITTEN)
            panel.set_ylabel(visits.names[channel] if visits.names else "value", **AS_WRITTEN)
            panel.set_title(f"cluster {label}: {size:,} subjects", fontsize="medium")
    for channel in range(n_channels):
        share_limits(panels[result.sizes > 0, channel])
    explain(panels[0, 0], is_own_figure=ax is None, title="grey numbers: subjects who are followed")
    return panels if n_channels > 1 else panels[:, 0]


def _draw_visits(panel: Any, visits: Trajectories, channel: int, colour: Any) -> None:
    times, values = plotted(visits.times), by_channel(visits)[:, channel]
    for start, end in zip(visits.ends[:-1], visits.ends[1:], strict=True):
        own = start + np.flatnonzero(~np.isnan(values[start:end]))
        panel.plot(
            times[own], values[own], ".-", color=colour, alpha=0.4, linewidth=0.5, markersize=2.5
        )


def _write_counts(panel: Any, times: Array, counts: Array) -> None:
    for at in np.linspace(0.05, 0.95, 6) * (len(times) - 1):
        panel.annotate(
            f"{counts[round(at)]:,}",
            (times[round(at)], 0.015),
            xycoords=("data", "axes fraction"),
            ha="center",
            fontsize="x-small",
            color="0.35",
            annotation_clip=False,
        )
    panel.set_xlim(times[0] - (times[-1] - times[0]) / 40, times[-1] + (times[-1] - times[0]) / 40)
