"""Counts clusters that differ only in where their gaps lie as one.

A filling that knows no clusters misses each cluster's mean by a little, and differently for each
pattern of gaps. Where clusters are clear, that alone parts the patterns.
"""

from itertools import combinations

import numpy as np

from .._data.curves import Curves
from .._runtime.types import Labels
from .._steps.completion import Completion
from .measures import DISTINCT
from .survey import Candidate

# Two clusters have different gaps if their shares of observed values differ by this somewhere.
_DIFFERENT_GAPS = 0.6
_FEWEST_OBSERVED = 5
# The mean squared z of the difference of two means, which is 1 by chance.
_SAME_MEANS = 4.0


def follows_gaps(candidate: Candidate, raw: Curves) -> bool:
    """Whether its clusters touch and have different gaps, which makes the cut no evidence.

    Filled values vary less than observed ones, so whitening finds cuts through the curves of one
    pattern alone. The nulls have such cuts too, but too seldom for a few nulls to show it.
    """
    is_observed, labels = ~np.isnan(raw.rows()), candidate.labels
    shares = [is_observed[labels == label].mean(axis=0) for label in np.unique(labels)]
    return bool(np.ptp(shares, axis=0).max() >= _DIFFERENT_GAPS and candidate.overlap >= DISTINCT)


def count_apart_from_gaps(raw: Curves, labels: Labels, completion: Completion) -> int:
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]

    def mismatch(pair: tuple[int, int]) -> float:
        return _mismatch(raw.take(groups[pair[0]]), raw.take(groups[pair[1]]), completion)

    while len(groups) > 1:
        one, other = closest = min(combinations(range(len(groups)), 2), key=mismatch)
        if mismatch(closest) >= _SAME_MEANS:
            break
        groups[one] = np.union1d(groups[one], groups.pop(other))
    return len(groups)


def _mismatch(one: Curves, other: Curves, completion: Completion) -> float:
    """How their means differ where both were observed. Infinite if they have the same gaps."""
    counts = [np.count_nonzero(~np.isnan(group.rows()), axis=0) for group in (one, other)]
    has_same_gaps = np.abs(counts[0] / len(one) - counts[1] / len(other)).max() < _DIFFERENT_GAPS
    if has_same_gaps or min(len(one), len(other)) < _FEWEST_OBSERVED:
        return np.inf
    is_common = np.minimum(*counts) >= _FEWEST_OBSERVED
    if not is_common.any():
        return 0.0
    means, variances = [], []
    for group, count in zip((one, other), counts, strict=True):
        # Both are normalised over the same points, so that their gaps bias neither.
        common = group.with_rows(np.where(is_common, group.rows(), np.nan))
        values = completion.normalized(common).rows()[:, is_common].astype(float)
        means.append(np.nanmean(values, axis=0))
        variances.append(np.nanvar(values, axis=0) / count[is_common])
    with np.errstate(over="ignore"):
        return float(np.mean((means[0] - means[1]) ** 2 / (variances[0] + variances[1] + 1e-300)))
