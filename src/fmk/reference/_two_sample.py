"""The permutation test of two means, one permutation at a time."""

from typing import Any

import numpy as np

from .._runtime.types import Array, Floats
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
        For a sequence, the statistic is the largest of theirs.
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
    >>> X, y, _ = fmk.datasets.make_curves(40, separation=3, random_state=0)
    >>> fmk.reference.two_sample_test(X[y == 0], X[y == 1], n_resamples=99, random_state=0)[1]
    0.01
    """
    both, n_first, rng = [*X, *Y], len(X), np.random.default_rng(random_state)
    orders = [np.arange(len(both)), *(rng.permutation(len(both)) for _ in range(n_resamples))]
    found = np.empty((np.size(p), len(orders)))
    for row, each in zip(found, np.ravel(p), strict=True):
        points = embed(both, p=each, random_state=random_state, **distance)
        products = points @ points.T
        for at, order in enumerate(orders):
            row[at] = _studentised(products, order[:n_first], order[n_first:])
    statistics = found.max(axis=0)
    return float(statistics[0]), float(np.mean(statistics >= statistics[0] - 1e-9))


def _studentised(products: Floats, first: Array, second: Array) -> float:
    """Chen and Qin's statistic, from the products of distinct curves."""
    difference = variance = 0.0
    for one, other, factor in ((first, first, 1), (second, second, 1), (first, second, -2)):
        pairs = products[np.ix_(one, other)][one[:, np.newaxis] != other]
        if pairs.size:
            difference += factor * pairs.mean()
            variance += 2 * abs(factor) * (pairs**2).mean() / pairs.size
    return float(difference / variance**0.5)
