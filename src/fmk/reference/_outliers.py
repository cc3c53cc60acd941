"""The outlyingness behind `trim`, and the rounds of trimmed k-means."""

from collections.abc import Callable

import numpy as np

from .._runtime.types import Array, Floats

_N_NEIGHBOURS, _SMALLEST_GROUP = 11, 7
_Fit = Callable[[Array], tuple[Array, Floats]]


def trimmed(X: Array, trim: float | str, cut: float, fit: _Fit) -> Array:
    """The curves to leave out, where fit(kept) gives every curve's label and unseen distance.

    Unlike fmk, it takes no second look at small clusters, for curves that share a fault.
    """
    X = np.asarray(X, dtype=float).reshape(len(X), len(X[0]), -1)
    scores = _screen(X)
    tried: list[list[bool]] = []
    while (kept := _kept(scores, trim, cut)).tolist() not in tried:
        tried.append(kept.tolist())
        labels, distances = fit(kept)
        usual = kept | tried[0]
        means = {label: X[kept & (labels == label)].mean(axis=0) for label in set(labels)}
        measures = np.c_[_sizes(X, X - [means[label] for label in labels], usual), distances]
        sizes = np.bincount(labels, kept)[labels]
        pulls = np.where(kept, sizes / np.maximum(sizes - 1, 1), 1)
        measures[:, [0, 1, 2, 4]] *= pulls[:, np.newaxis]
        scores = _scores_within_clusters(np.log(measures), labels, usual)
    return ~np.array(tried[-1])


def _screen(X: Floats) -> Floats:
    everyone, offsets = np.ones(len(X), bool), X - np.median(X, axis=0)
    points = (offsets * np.median(1 / _usual(offsets), axis=0)).reshape(len(X), -1)
    squares = ((points[:, np.newaxis] - points) ** 2).sum(axis=-1)
    neighbours = squares.argsort(axis=1)[:, 1 : _N_NEIGHBOURS + 1]
    logarithms = np.log(_sizes(X, X - np.median(X[neighbours], axis=1), everyone))
    excess = logarithms - np.median(logarithms[neighbours], axis=1)
    excess -= np.median(excess, axis=0)
    return np.asarray((excess / _spreads(excess).clip([0.15, 0.15, 0.15, 0.1])).max(axis=1))


def _scores_within_clusters(logarithms: Floats, labels: Array, kept: Array) -> Floats:
    excess = logarithms - np.median(logarithms[kept], axis=0)
    own_spreads = np.zeros_like(logarithms)
    for label in np.flatnonzero(np.bincount(labels, kept) >= 5):
        members = labels == label
        excess[members] -= np.median(excess[members & kept], axis=0)
        own_spreads[members] = 1.4826 * np.median(np.abs(excess[members & kept]), axis=0)
    return np.asarray((excess / np.maximum(own_spreads, _spreads(excess[kept]))).max(axis=1))


def _usual(offsets: Floats) -> Floats:
    medians = np.median(np.abs(offsets), axis=0)
    return np.asarray(np.maximum(medians, medians.mean(axis=0) / 5))


def _sizes(X: Floats, offsets: Floats, kept: Array) -> Floats:
    standard = offsets / _usual(offsets[kept])
    return np.column_stack(
        [
            np.sqrt((standard**2).mean(axis=(1, 2))),
            np.abs(standard).max(axis=(1, 2)),
            np.abs(np.diff(standard, axis=1)).max(axis=(1, 2)),
            0.3 + (np.diff(X, axis=1) == 0).sum(axis=1).max(axis=1) / X.shape[1],
        ]
    )


def _spreads(excess: Floats) -> Floats:
    """Robust deviations, wide enough that what a tenth of the curves do is not unusual."""
    count = max(int(np.ceil(0.1 * len(excess))), _SMALLEST_GROUP)
    common = np.sort(excess, axis=0)[max(len(excess) - count, (len(excess) - 1) // 2)]
    least = common / np.array([2.5, 2.5, 2.5, 1.0, 2.5])[: excess.shape[1]]
    return np.asarray(np.maximum(1.4826 * np.median(np.abs(excess), axis=0), least).clip(0.1))


def _kept(scores: Floats, trim: float | str, cut: float) -> Array:
    if isinstance(trim, str):
        return scores <= cut
    return np.asarray((-scores).argsort().argsort() >= trim * len(scores) - 1e-9)
