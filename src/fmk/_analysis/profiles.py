"""Each cluster's mean and quantile curves, and where along the curves the clusters differ.

Only observed values count, and a curve whose label is -1 counts for nothing.
"""

import operator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._data.curves import Curves, Source, cached_rows
from .._data.layout import Layout
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels

# A cluster's quantiles come from at most so many curves, and all clusters' from so many values.
_MOST_FOR_QUANTILES, _QUANTILE_VALUES, _FEWEST_FOR_QUANTILES = 5000, 2**22, 200


class Profiles(NamedTuple):
    """The attributes of a `Description` that are curves."""

    means: Floats
    quantiles: Floats
    separation: Floats
    typical: Floats


def means_and_separation(
    curves: Source, labels: Labels, k: int, anchor: Floats
) -> tuple[Floats, Floats]:
    """The means, and each value's share of variance between clusters.

    `anchor` is a typical curve.
    """
    process_block = partial(_block_moments, labels, k, anchor)
    counts, sums, squares = curves.reduce(
        process_block, operator.add, cached_rows(curves.layout, k)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        offsets = sums / counts
        overall = sums.sum(axis=0) / counts.sum(axis=0)
        between = np.nansum(counts * (offsets - overall) ** 2, axis=0)
        total = squares.sum(axis=0) - counts.sum(axis=0) * overall**2
        # Where the curves differ only by rounding, nothing separates them.
        varies = total > counts.sum(axis=0) * (1e-13 * np.abs(anchor + overall)) ** 2
        return anchor + offsets, np.where(varies, between / total, 0.0).clip(0, 1)


def _block_moments(labels: Labels, k: int, anchor: Floats, block: Curves) -> Floats:
    """The count, the sum and the sum of squares of each value, about the anchor, by cluster."""
    offsets, own = block.rows() - anchor, labels[np.asarray(block.numbers)]
    offsets[own < 0] = 0.0
    # Outliers go to a further cluster, which is then dropped.
    own, zeros = np.where(own < 0, k, own).astype(np.int32), np.zeros((k + 1, anchor.size))
    counts = (
        zeros
        + np.bincount(own, block.weights if block.weights.size else None, k + 1)[:, np.newaxis]
    )
    if (is_missing := np.isnan(offsets)).any():
        counts -= core.sum_by_label(is_missing.astype(float), block.weights, own, zeros, 1)[0]
        offsets[is_missing] = 0.0
    sums = core.sum_by_label(offsets, block.weights, own, zeros, 1)[0]
    with np.errstate(over="ignore"):
        np.square(offsets, out=offsets)
    squares = core.sum_by_label(offsets, block.weights, own, zeros, 1)[0]
    return np.array([counts, sums, squares])[:, :k]


def quantile_sample_size(layout: Layout, k: int) -> int:
    """The most curves of a cluster that its quantiles are taken from."""
    return min(
        max(_QUANTILE_VALUES // (k * layout.size), _FEWEST_FOR_QUANTILES), _MOST_FOR_QUANTILES
    )


def quantile_curves(rows: Array, levels: Floats, weights: Floats) -> Floats:
    """Do what `numpy.nanquantile` does along the first axis, but by one sort, without warnings.

    A weight counts copies of its row. If `weights` is empty, they are all 1.
    """
    if not len(rows):
        return np.full((len(levels), rows.shape[1]), np.nan)
    columns = np.array(rows.T, float, order="C")
    counts = np.count_nonzero(~np.isnan(columns), axis=1)
    if weights.size:
        copies = (weights / min(weights.min(), 1))[columns.argsort()].cumsum(axis=1)
        last = (counts - 1).clip(0)
        ranks = levels[:, np.newaxis] * (copies[np.arange(len(columns)), last] - 1)
        places = [
            np.minimum([(copies <= level[:, np.newaxis]).sum(axis=1) for level in whole], last)
            for whole in (np.floor(ranks), np.ceil(ranks))
        ]
    else:
        ranks = levels[:, np.newaxis] * (counts - 1).clip(0)
        places = [np.floor(ranks).astype(int), np.ceil(ranks).astype(int)]
    columns.sort()  # which puts NaN last
    low, high = (columns[np.arange(len(columns)), at] for at in places)
    return np.asarray(low + (high - low) * (ranks - np.floor(ranks)))


def stratified_sample(labels: Labels, counts: Array, rng: np.random.Generator) -> Array:
    """The ascending positions of up to counts[j] random members of each cluster j."""
    order = np.argsort(labels, kind="stable")
    ends = np.searchsorted(labels[order], np.arange(len(counts) + 1))
    drawn = [
        rng.choice(order[start:end], min(count, end - start), replace=False)
        for (start, end), count in zip(pairwise(ends), counts, strict=True)
    ]
    return np.sort(np.concatenate(drawn))
