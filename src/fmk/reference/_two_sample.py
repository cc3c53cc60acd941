"""The permutation test of two means, one permutation at a time."""

from typing import Any

import numpy as np

from ._distance import embed


def two_sample_test(
    X: Any,
    Y: Any,
    *,
    p: Any = 1.0,
    n_resamples: int = 999,
    random_state: int | None = None,
    **distance: Any,
) -> tuple[float, float]:
    """Test whether two groups of curves have the same mean.

    Parameters
    ----------
    X, Y : arrays of curves
        The two groups.
    p : float or sequence of float, default=1.0
        For a sequence, the statistic is the largest of their z-scores.
    n_resamples : int, default=999
        The number of random permutations.
    random_state : int, optional
        Seeds the permutations and the shape features.
    **distance
        The arguments of `embed`.

    Returns
    -------
    statistic, pvalue : float
        As in `fmk.TwoSampleResult`.

    See Also
    --------
    fmk.two_sample_test

    Examples
    --------
    >>> round(fmk.reference.two_sample_test([[0, 0]] * 2, [[3, 3]] * 2, metric="l2")[0], 6)
    3.0
    """
    both, n_first, rng = [*X, *Y], len(X), np.random.default_rng(random_state)
    orders = [np.arange(len(both)), *(rng.permutation(len(both)) for _ in range(n_resamples))]
    found = np.empty((np.size(p), len(orders)))
    for row, each in zip(found, np.ravel(p), strict=True):
        points = embed(both, p=each, random_state=random_state, **distance)
        for at, order in enumerate(orders):
            gap = points[order[:n_first]].mean(axis=0) - points[order[n_first:]].mean(axis=0)
            row[at] = np.linalg.norm(gap) / np.sqrt(1 / len(X) + 1 / len(Y))
    if np.ndim(p):
        found = (found - found.mean(axis=1, keepdims=True)) / found.std(axis=1, keepdims=True)
    statistics = found.max(axis=0)
    return float(statistics[0]), float(np.mean(statistics >= statistics[0] - 1e-9))
