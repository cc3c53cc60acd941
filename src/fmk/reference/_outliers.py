"""The outlyingness behind `trim`, and the rounds of trimmed k-means."""

from collections.abc import Callable

import numpy as np

from .._runtime.types import Array, Floats

_CUT = 4.0
_Fit = Callable[[Array], tuple[Array, Floats]]


def trimmed(X: Array, trim: float | str, fit: _Fit) -> Array:
    """The curves to leave out, where fit(kept) gives every curve's label and unseen distance.

    Unlike fmk, it gives a rare cluster no second chance after the screen.
    """
    X = np.asarray(X, dtype=float).reshape(len(X), len(X[0]), -1)
    everyone, one_label = np.ones(len(X), bool), np.zeros(len(X), int)
    scores = _scores(_sizes(X, X - np.median(X, axis=0), everyone), one_label, everyone)
    tried: list[list[bool]] = []
    while (kept := _kept(scores, trim)).tolist() not in tried:
        tried.append(kept.tolist())
        labels, distances = fit(kept)
        means = {label: X[kept & (labels == label)].mean(axis=0) for label in set(labels)}
        measures = np.c_[_sizes(X, X - [means[label] for label in labels], kept), distances]
        sizes = np.bincount(labels, kept)[labels]
        pulls = np.where(kept, sizes / np.maximum(sizes - 1, 1), 1)
        scores = _scores(measures * pulls[:, np.newaxis], labels, kept)
    return ~np.array(tried[-1])


def _sizes(X: Floats, offsets: Floats, kept: Array) -> Floats:
    usual = np.median(np.abs(offsets[kept]), axis=0)
    standard = offsets / np.maximum(usual, usual.mean(axis=0) / 5)
    return np.column_stack(
        [
            np.sqrt((standard**2).mean(axis=(1, 2))),
            np.abs(standard).max(axis=(1, 2)),
            np.abs(np.diff(standard, axis=1)).max(axis=(1, 2)),
            0.3 + (np.diff(X, axis=1) == 0).sum(axis=1).max(axis=1) / X.shape[1],
        ]
    )


def _scores(measures: Floats, labels: Array, kept: Array) -> Floats:
    offsets = np.log(measures) - np.median(np.log(measures[kept]), axis=0)
    groups = (offsets[kept & (labels == label)] for label in labels)
    own = np.array([np.median(group, axis=0) * (len(group) >= 5) for group in groups])
    spreads = 1.4826 * np.median(np.abs(offsets - own)[kept], axis=0)
    spreads[3] = max(spreads[3], np.quantile((offsets - own)[kept, 3], 0.9))
    return np.asarray(((offsets - own.clip(0)) / spreads.clip(0.1)).max(axis=1))


def _kept(scores: Floats, trim: float | str) -> Array:
    if isinstance(trim, str):
        return scores <= _CUT
    return np.asarray((-scores).argsort().argsort() >= trim * len(scores) - 1e-9)
