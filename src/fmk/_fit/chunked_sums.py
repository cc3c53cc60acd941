"""The sums behind the centres of a Dask fit."""

import operator
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._distance.space import LEAST_PRODUCT_ROWS
from .._input.curves import Curves, Source, weights_or_ones
from .._runtime.native import core
from .._runtime.threads import spans
from .._runtime.types import Floats
from .centres import Centres

_PASS_BLOCK_ROWS = 4096


@dataclass(frozen=True, eq=False)
class ClusterSums:
    offsets: Floats
    """Each cluster's weighted sum of offsets from the origin."""
    weights: Floats
    counts: Floats

    def __add__(self, other: "ClusterSums") -> "ClusterSums":
        return ClusterSums(*map(operator.add, self.arrays(), other.arrays()))

    def __getitem__(self, clusters: slice) -> "ClusterSums":
        return ClusterSums(*(array[clusters] for array in self.arrays()))

    def copy(self) -> "ClusterSums":
        return ClusterSums(*(array.copy() for array in self.arrays()))

    def equals(self, other: "ClusterSums") -> bool:
        return all(map(np.array_equal, self.arrays(), other.arrays()))

    def arrays(self) -> tuple[Floats, Floats, Floats]:
        return self.offsets, self.weights, self.counts


@dataclass(frozen=True)
class _Member:
    squared_distance: float
    label: int
    offset: Floats
    weight: float


def sums_by_nearest(curves: Source, of_runs: list[Centres]) -> list[ClusterSums]:
    """The assignment step of several runs, in one pass."""
    rows = np.concatenate([centres.rows for centres in of_runs])
    duals = np.concatenate([centres.duals for centres in of_runs])
    k = len(of_runs[0].rows)
    of_block = partial(_block_sums, of_runs[0].space.origin, rows, duals, k)
    sums: ClusterSums = curves.reduce(of_block, operator.add, _PASS_BLOCK_ROWS)
    return [sums[span] for span in spans(len(rows), k)]


def without_empty_clusters(sums: ClusterSums, centres: Centres, curves: Source) -> ClusterSums:
    if sums.counts.all():
        return sums
    sums, merge = sums.copy(), partial(_merge_furthest, len(centres.rows))
    furthest = curves.reduce(partial(_furthest, centres), merge, LEAST_PRODUCT_ROWS)
    labels = np.array([member.label for member in furthest], np.int32)
    for at, empty in core.refills(labels, sums.counts):
        member = furthest[at]
        for label, sign in ((member.label, -1), (empty, 1)):
            sums.offsets[label] += sign * member.weight * member.offset
            sums.weights[label] += sign * member.weight
            sums.counts[label] += sign
    return sums


def _block_sums(origin: Floats, rows: Floats, duals: Floats, k: int, block: Curves) -> ClusterSums:
    return ClusterSums(*core.sum_by_nearest(block.rows(), block.weights, origin, rows, duals, k))


def _furthest(centres: Centres, block: Curves) -> list[_Member]:
    block = block.loaded()
    labels, rows = centres.assign(block), block.rows()
    weights = weights_or_ones(block)
    squares = centres.squared_distances(block, labels)
    floor = (1e-12 * centres.space.magnitude) ** 2  # the rounding left by averaging copies
    order = np.argsort(-squares * (weights > 0), kind="stable")[: len(centres.rows)]
    return [
        _Member(squares[i], labels[i], rows[i] - centres.space.origin, weights[i])
        for i in order
        if squares[i] > floor and weights[i] > 0
    ]


def _merge_furthest(k: int, one: list[_Member], other: list[_Member]) -> list[_Member]:
    return sorted(one + other, key=lambda member: -member.squared_distance)[:k]
