"""Lloyd's and Hartigan's k-means."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runtime.types import Array, Floats
from ._defaults import strays
from ._distance import embed, weights_or_ones
from ._outliers import trimmed


@dataclass(frozen=True)
class Clustering:
    """The result of `fit`, `lloyd` or `hartigan`.

    Attributes
    ----------
    labels : ndarray of shape (n_curves,)
        Each curve's cluster.
    centres : ndarray of shape (n_clusters, n_coordinates)
        The centres, in the coordinates of `embed`.
    inertia : float
        The weighted sum of squared distances to the centres.
    n_iter : int
        The number of passes.
    outliers : boolean ndarray of shape (n_curves,), or None
        The curves that `trim` left out.
    """

    labels: Array
    centres: Floats
    inertia: float
    n_iter: int
    outliers: Array | None = None


def lloyd(
    points: Floats, start: Floats, *, max_iter: int = 300, sample_weight: Array | None = None
) -> Clustering:
    """Assign each point to its nearest centre and average, until no label changes.

    Parameters
    ----------
    points : array of shape (n_curves, n_coordinates)
        The curves, as `embed` gives them.
    start : array of shape (n_clusters, n_coordinates)
        The first centres.
    max_iter : int, default=300
        The most passes.
    sample_weight : array of shape (n_curves,), optional
        By default, all weights are 1.

    Returns
    -------
    Clustering
        The labels and the centres.

    See Also
    --------
    hartigan, fit

    Examples
    --------
    >>> points = np.array([[0.0], [1.0], [8.0], [9.0]])
    >>> fmk.reference.lloyd(points, points[:2]).labels
    array([0, 0, 1, 1])
    """
    weights = weights_or_ones(points, sample_weight)
    centres, labels = np.array(start, dtype=float), np.full(len(points), -1)
    for n_iter in range(1, max_iter + 1):  # noqa: B007
        distances = _squared_distances(points, centres)
        if np.array_equal(distances.argmin(axis=1), labels):
            break
        labels = distances.argmin(axis=1)
        _fill_empty_clusters(labels, distances.min(axis=1), len(centres))
        for label in np.unique(labels):
            centres[label] = _mean(points, weights, labels == label)
    return _finish(points, weights, centres, n_iter)


def hartigan(
    points: Floats, start: Floats, *, max_iter: int = 300, sample_weight: Array | None = None
) -> Clustering:
    """Visit the points in turn, and move one whenever that lowers the objective.

    On more than 2,048 points, Lloyd's passes do the coarse work first.

    Parameters
    ----------
    points : array of shape (n_curves, n_coordinates)
        The curves, as `embed` gives them.
    start : array of shape (n_clusters, n_coordinates)
        The first centres.
    max_iter : int, default=300
        The most passes.
    sample_weight : array of shape (n_curves,), optional
        By default, all weights are 1.

    Returns
    -------
    Clustering
        The labels and the centres.

    See Also
    --------
    lloyd, fit

    Examples
    --------
    >>> points = np.array([[0.0], [1.0], [8.0], [9.0]])
    >>> fmk.reference.hartigan(points, points[:2]).labels
    array([0, 0, 1, 1])
    """
    weights = weights_or_ones(points, sample_weight)
    centres, n_passes = np.array(start, dtype=float), 0
    if len(points) > 2048:
        coarse = lloyd(points, start, max_iter=max_iter, sample_weight=weights)
        if coarse.n_iter == max_iter:
            return coarse
        centres, n_passes = coarse.centres, coarse.n_iter
    labels = _squared_distances(points, centres).argmin(axis=1)
    for label in np.unique(labels):
        centres[label] = _mean(points, weights, labels == label)

    moved, n_iter = True, 0
    while moved and n_iter < max_iter:
        moved, n_iter = False, n_iter + 1
        sizes = np.bincount(labels, weights, len(centres))
        for i, point in enumerate(points):
            own, copy = labels[i], min(weights[i], 1.0)
            if sizes[own] <= weights[i]:
                continue
            distances = ((centres - point) ** 2).sum(axis=1)
            costs = distances * sizes / (sizes + copy)
            costs[own] = distances[own] * sizes[own] / (sizes[own] - copy)
            if costs.min() < costs[own] * (1 - 1e-12):
                moved, labels[i] = True, costs.argmin()
                sizes = np.bincount(labels, weights, len(centres))
                for label in (own, labels[i]):
                    centres[label] = _mean(points, weights, labels == label)
    return _finish(points, weights, centres, max(n_iter, n_passes))


def fit(
    X: Array,
    n_clusters: int = 2,
    *,
    algorithm: str = "hartigan",
    init: Any = "k-means++",
    n_init: int = 10,
    max_iter: int = 300,
    trim: float | str = "gross",
    outlier_cut: float = 4.0,
    sample_weight: Array | None = None,
    random_state: int | None = None,
    **distance: Any,
) -> Clustering:
    """Cluster curves from several starts, and keep the best result.

    Parameters
    ----------
    X : array of curves
        The training curves.
    n_clusters : int, default=2
        The number of clusters.
    algorithm, init, max_iter, trim, outlier_cut, random_state
        As in `fmk.FunctionalKMeans`, with the same defaults.
    n_init : int, default=10
        The number of starts.
    sample_weight : array of shape (n_curves,), optional
        By default, all weights are 1.
    **distance
        The arguments of `embed`.

    Returns
    -------
    Clustering
        The labels and the centres.

    See Also
    --------
    fmk.FunctionalKMeans

    Examples
    --------
    >>> X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
    >>> fmk.match_labels(y, fmk.reference.fit(X, 2, p=1.0, random_state=0).labels).accuracy
    1.0
    """
    weights = weights_or_ones(X, sample_weight)
    distance["random_state"] = random_state
    if trim and (trim != "gross" or algorithm != "lloyd"):
        search = {"algorithm": algorithm, "init": init, "n_init": n_init, "max_iter": max_iter}
        return _fit_trimmed(X, n_clusters, trim, outlier_cut, weights, search, distance)
    if isinstance(init, str):
        points = embed(X, sample_weight=weights, **distance)
        rng = np.random.default_rng(random_state)
        starts = [_draw_start(points, weights, n_clusters, init, rng) for _ in range(n_init)]
    else:
        both = embed(X, [*X, *init], sample_weight=weights, **distance)
        points, starts = both[: len(X)], [both[len(X) :]]
    descend = {"lloyd": lloyd, "hartigan": hartigan}[algorithm]
    runs = (descend(points, start, max_iter=max_iter, sample_weight=weights) for start in starts)
    return min(runs, key=lambda run: run.inertia)


def _fit_trimmed(
    X: Array, k: int, trim: float | str, cut: float, weights: Floats, search: Any, distance: Any
) -> Clustering:
    def fit_kept(kept: Array) -> tuple[Clustering, Floats]:
        found = fit(X[kept], k, trim=0, sample_weight=weights[kept], **search, **distance)
        points = embed(X[kept], X, sample_weight=weights[kept], **distance)
        labels = _squared_distances(points, found.centres).argmin(axis=1)
        return replace(found, labels=labels, outliers=~kept), points

    def labels_and_unseen_distances(kept: Array) -> tuple[Array, Floats]:
        found, points = fit_kept(kept)
        offsets = points - found.centres[found.labels]
        squares = (offsets**2).sum(axis=1)
        if distance.get("metric", "mahalanobis") == "mahalanobis":
            # Sherman and Morrison's formula takes each curve out of the covariance.
            room = weights[kept].sum() - 1 - (points**2).sum(axis=1)
            squares += kept * (offsets * points).sum(axis=1) ** 2 / room
        return found.labels, np.sqrt(squares)

    if trim == "gross":
        return fit_kept(~strays(X))[0]
    return fit_kept(~trimmed(X, trim, cut, labels_and_unseen_distances))[0]


def _mean(points: Floats, weights: Floats, members: Array) -> Floats:
    mean: Floats = weights[members] @ points[members] / weights[members].sum()
    return mean


def _squared_distances(points: Floats, centres: Floats) -> Floats:
    differences = (points - centre for centre in centres)
    return np.stack([np.einsum("ij,ij->i", rows, rows) for rows in differences], axis=1)


def _fill_empty_clusters(labels: Array, distances: Floats, k: int) -> None:
    """Each empty cluster takes the point furthest from its centre, unless that point is alone."""
    for empty in np.setdiff1d(np.arange(k), labels):
        movable = np.where(np.bincount(labels)[labels] > 1, distances, 0)
        if movable.any():
            labels[movable.argmax()] = empty


def _finish(points: Floats, weights: Floats, centres: Floats, n_iter: int) -> Clustering:
    distances = _squared_distances(points, centres)
    inertia = float(weights @ distances.min(axis=1))
    return Clustering(distances.argmin(axis=1), centres, inertia, n_iter)


def _draw_start(points: Floats, weights: Floats, k: int, init: str, rng: Any) -> Floats:
    n = len(points)
    rows = rng.choice(n, k if init == "random" else 1, replace=False, p=weights / weights.sum())
    closest = np.full(n, np.inf)
    while len(rows) < k:
        closest = np.minimum(closest, _squared_distances(points, points[rows[-1:]])[:, 0])
        rows = np.append(rows, rng.choice(n, p=weights * closest / (weights @ closest)))
    start: Floats = points[rows]
    return start
