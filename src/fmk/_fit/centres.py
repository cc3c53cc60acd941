"""Cluster centres, and the assignment of raw curves to them."""

import operator
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._distance.space import LEAST_PRODUCT_ROWS, Space
from .._input.curves import Curves, Source, weights_or_ones
from .._runtime.blas import serial_blas
from .._runtime.memory import require_room_for_matrix
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels


@dataclass(frozen=True)
class Centres:
    space: Space
    rows: Floats
    duals: Floats
    """With these, assigning a curve takes k inner products and no projection."""

    @classmethod
    def at(cls, rows: Floats, space: Space) -> "Centres":
        return cls(space, rows, space.metric.get().duals(rows, space.origin))

    def assign(self, curves: Curves) -> Labels:
        return self._filled(np.empty(len(curves), np.int32), curves, core.assign)

    def memberships(self, curves: Curves, variance: float) -> Floats:
        require_room_for_matrix(len(curves), len(self.rows))
        out = np.empty((len(curves), len(self.rows)))
        return self._filled(out, curves, core.memberships, variance)

    def _filled(
        self, out: Array, curves: Curves, kernel: Callable[..., bool], *more: float
    ) -> Array:
        def fill(span: slice, block: Curves) -> None:
            arrays = (block.rows(), self.space.origin, self.rows, self.duals, *more, out[span])
            if not kernel(*arrays, block.n_threads):
                raise block.non_finite_error()

        if curves.is_native:
            fill(slice(None), curves)
        else:
            curves.for_each_block(fill, len(self.rows))
        return out

    def span_variance(self, curves: Source, labels: Labels) -> float:
        """The variance within clusters along the span of the centres, from a spread of curves."""
        at = np.flatnonzero(curves.weights) if curves.weights.size else np.arange(len(curves))
        sample = curves.take(at := at[:: -(-at.size // core.variance_sample)])
        weights = weights_or_ones(sample)
        return core.span_variance(sample.rows(), weights, labels[at], self.rows, self.duals)

    def distances(self, curves: Curves) -> Floats:
        return self.space.distances(curves, Curves(self.rows, self.space.layout))

    def inertia(self, curves: Source) -> float:
        """The weighted sum of squared distances to the nearest centres."""
        return float(curves.reduce(self._block_inertia, operator.add, LEAST_PRODUCT_ROWS))

    def _block_inertia(self, block: Curves) -> float:
        block = block.loaded()
        squares = self.squared_distances(block, self.assign(block))
        return float((squares * block.weights if block.weights.size else squares).sum())

    @serial_blas
    def squared_distances(self, block: Curves, labels: Labels) -> Floats:
        offsets = block.rows() - self.rows[labels]
        points = self.space.metric.get().embed(offsets, np.zeros_like(self.space.origin))
        squares: Floats = np.einsum("ij,ij->i", points, points)
        block.require_finite(squares)
        return squares


def cluster_means(curves: Curves, labels: Labels, k: int) -> Floats:
    a_member = np.zeros(k, np.intp)
    a_member[labels] = np.arange(len(labels))
    anchors = curves.take(a_member).rows().astype(float, copy=False)
    sums, weights = np.zeros_like(anchors), np.zeros(k)
    for span in [slice(0, len(curves))] if curves.is_native else curves.spans(k):
        block = curves.part(span)
        part = core.sum_by_label(
            block.rows(), block.weights, labels[span], anchors, curves.n_threads
        )
        sums += part[0]
        weights += part[1]
    source = core.stand_ins(weights)
    means: Floats = anchors[source] + sums[source] / weights[source, np.newaxis]
    return means
