"""The figure in which each curve is a dot."""

from typing import Any

import numpy as np

from .._analysis.plane import on_plane
from .._analysis.stability import blind_features, stability_sample
from .._api.estimator import labels_and_outliers, model_and_curves
from .._api.kmeans import FunctionalKMeans, clusters_of
from .._data.curves import spread_positions
from .._runtime.blas import serial_blas
from .._runtime.types import CurvesLike
from ._panels import MOST_IN_A_LEGEND, cluster_colours, wrapped_panels

_MOST_OUTLIERS = 100
# Outliers are drawn no further out than this share of the other curves' range.
_MARGIN = 0.15


@serial_blas()
def scatter(model: FunctionalKMeans, X: CurvesLike, ax: Any = None) -> Any:
    """Draw each curve as a dot, coloured by cluster, on the plane that best parts the centres.

    The plane lies in the space of the model's distance. Each curve is left out of its own centre,
    so a cut through wide noise looks like the one cloud that it is. More than three clusters may
    overlap here and still be distinct, which `fmk.describe` tells. Of many curves, a sample of
    about 2,000 is drawn. Outliers are black crosses, and far ones stand at the edge.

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
    profiles : What each cluster looks like.

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> model = fmk.FunctionalKMeans(2, random_state=0).fit(X)
    >>> ax = fmk.plot.scatter(model, X)
    """
    clusters_of(model)
    fitted, curves = model_and_curves(model, X)
    labels, is_outlier = labels_and_outliers(model, curves)
    labels[is_outlier] = -1
    members = stability_sample(labels, fitted.n_clusters, np.random.default_rng(0))
    if not members.size:
        raise ValueError("X has no curve that lies in a cluster; at least 1 is needed")
    outliers = np.flatnonzero(is_outlier)
    if outliers.size:
        outliers = outliers[spread_positions(outliers.size, _MOST_OUTLIERS)]
    drawn = np.union1d(members, outliers)
    own = labels[drawn]
    places, n_parting = on_plane(
        fitted.space.embed(blind_features(fitted, curves.take(drawn))), own
    )

    (ax,) = wrapped_panels(ax, 1)
    size = float(np.clip(600 / np.sqrt(drawn.size), 8, 30))
    for label, colour in enumerate(cluster_colours(fitted.n_clusters)):
        name = f"cluster {label} ({np.count_nonzero(labels == label):,})"
        ax.scatter(*places[own == label].T, size, color=colour, alpha=0.6, linewidths=0, label=name)
    if outliers.size:
        low, high = places[own >= 0].min(axis=0), places[own >= 0].max(axis=0)
        edged = places[own < 0].clip(low - _MARGIN * (high - low), high + _MARGIN * (high - low))
        name = f"outliers ({is_outlier.sum():,})"
        ax.scatter(*edged.T, 24, color="black", marker="x", linewidths=0.8, label=name)
    names = ["what parts the centres most", "what parts them next"][:n_parting]
    names += ["the widest spread of the rest", "the next widest"]
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.set_aspect("equal", "datalim")
    if members.size < (n_members := np.count_nonzero(labels >= 0)):
        ax.set_title(f"a sample of {members.size:,} of the {n_members:,} curves", fontsize="medium")
    if fitted.n_clusters <= MOST_IN_A_LEGEND:
        ax.legend(fontsize="small")
    return ax
