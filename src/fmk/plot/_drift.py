"""The figure of a `Drift`."""

from typing import Any

import numpy as np

from .._analysis.drift_report import Drift
from .._api.drift import drift as check_drift
from .._runtime.types import CurvesLike
from ._axes import label_time, plotted, value_name
from ._panels import AS_WRITTEN, MOST_IN_A_LEGEND, cluster_colours, wrapped_panels


def drift(result: Any, X: CurvesLike = None, *, ax: Any = None) -> Any:
    """Draw the clusters' shares beside the expected ones, and where their means have moved.

    The second panel shows the channel that has moved most. With shape features, it shows only how
    far each mean has moved.

    Parameters
    ----------
    result : Drift or FunctionalKMeans
        The result of `fmk.drift`, or a fitted model.
    X : curves, optional
        The batch to check, if a model is given.
    ax : array of matplotlib Axes, optional
        Where to draw: two of them. By default, a new figure.

    Returns
    -------
    ndarray of matplotlib Axes, of shape (2,)
        The shares, and the means.

    See Also
    --------
    fmk.drift : Makes the checks.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(400, 24, separation=3, random_state=0).X
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X[:200])
    >>> axes = fmk.plot.drift(fmk.drift(model, X[200:] + 1))
    """
    if not isinstance(result, Drift):
        if X is None:
            raise TypeError("pass the result of fmk.drift, or else a model and the batch")
        result = check_drift(result, X)
    panels = wrapped_panels(ax, 2, size=(5.0, 3.8))
    shares, means = panels
    labels, colours = np.arange(len(result.shares)), cluster_colours(len(result.shares))
    shares.bar(labels - 0.2, result.expected_shares, 0.4, color="0.75", label="expected")
    shares.bar(labels + 0.2, result.shares, 0.4, color=colours, label="this batch")
    shares.set(xlabel="cluster", ylabel="share of the curves")
    shares.xaxis.get_major_locator().set_params(integer=True, nbins=MOST_IN_A_LEGEND)
    shares.yaxis.set_major_formatter("{x:.0%}")
    shares.margins(y=0.15)
    shares.legend(ncols=2, fontsize="small", loc="upper right")
    verdict = "have drifted" if result.has_drifted else "show no drift"
    shares.set_title(f"{result.n_curves:,} curves {verdict}", fontsize="medium")

    if result.means is None or result.centres is None:
        means.bar(labels, np.nan_to_num(result.moves), color=colours)
        means.set(xlabel="cluster", ylabel="move of the mean, in spreads")
        means.xaxis.get_major_locator().set_params(integer=True, nbins=MOST_IN_A_LEGEND)
    else:
        _draw_moves(means, result, (result.means - result.centres).reshape(labels.size, -1))
    if not np.isnan(result.distance_ratio):
        means.set_title(
            f"distances are {result.distance_ratio:.2f} times the usual,\nand "
            f"{result.unfit_share:.1%} of the curves fit no cluster",
            fontsize="small",
        )
    return panels


def _draw_moves(panel: Any, result: Drift, differences: Any) -> None:
    layout, judged = result.__fmk_layout__, np.flatnonzero(~np.isnan(result.moves))
    by_channel = layout.by_point_and_channel(differences)
    channel = int((by_channel[judged] ** 2).sum(axis=(0, 1)).argmax())
    colours = cluster_colours(len(differences))
    panel.axhline(0, color="0.5", linewidth=0.8)
    for label in judged:
        moved = by_channel[label, :, channel]
        panel.plot(plotted(layout.grid), moved, color=colours[label], label=f"cluster {label}")
    label_time(panel, layout)
    panel.set_ylabel(f"{value_name(layout, channel)}: mean less centre", **AS_WRITTEN)
    panel.margins(x=0)
    if 0 < judged.size <= MOST_IN_A_LEGEND:
        panel.legend(fontsize="x-small", ncols=2)
