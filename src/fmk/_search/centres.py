"""Cluster centres, and the assignment of raw curves to them."""

from dataclasses import dataclass, field

import numpy as np

from .._data.curves import Curves, cached_rows, weights_or_ones
from .._distance.space import Space
from .._runtime.native import core
from .._runtime.threads import spans
from .._runtime.types import Array, Floats, Labels


@dataclass(frozen=True)
class Centres:
    space: Space
    rows: Floats
    duals: Floats
    """With these, assigning a curve takes k inner products and no projection."""

    @classmethod
    def at(cls, rows: Floats, space: Space) -> "Centres":
        return cls(space, rows, space.metric.duals(rows, space.origin))

    def assign(self, curves: Curves) -> Labels:
        """Each curve's nearest centre. Curves that the kernel cannot read in place are copied."""
        labels = np.empty(len(curves), np.int32)
        if not curves.is_native:
            return curves.fill(
                labels, self._assign_copy, cached_rows(curves.layout, len(self.rows))
            )
        if not self.assign_finite(curves, labels):
            raise curves.non_finite_error()
        return labels

    def assign_finite(
        self, curves: Curves, labels: Labels, normalizer: "core.Normalizer | None" = None
    ) -> bool:
        """Write the labels, with -1 for a curve that is not finite. Returns whether all were."""
        arrays = (curves.rows(), self.space.origin, self.rows, self.duals)
        return core.assign(*arrays, labels, curves.n_threads, normalizer)

    def _assign_copy(self, block: Curves) -> Labels:
        return self.assign(block.with_rows(block.rows()))

    def memberships(self, curves: Curves, variance: float) -> Floats:
        out = np.empty((len(curves), len(self.rows)))

        def fill(span: slice, block: Curves) -> None:
            arrays = (block.rows(), self.space.origin, self.rows, self.duals)
            if not core.memberships(*arrays, variance, out[span], block.n_threads):
                raise block.non_finite_error()

        if curves.is_native:
            fill(slice(None), curves)
        else:
            curves.for_each_block(fill, cached_rows(curves.layout, len(self.rows)))
        return out

    def span_variance(self, curves: Curves) -> float:
        """The variance within clusters, for each dimension of the centres' span."""
        chosen = curves.take(np.array(core.variance_rows(len(curves), curves.layout.size)))
        arrays = (chosen.rows(), weights_or_ones(chosen), self.assign(chosen))
        return core.span_variance(*arrays, self.rows, self.duals)

    def points(self) -> Floats:
        """The centres in the coordinates where the distance is Euclidean."""
        return self.space.metric.embed(self.rows, self.space.origin)

    def distances(self, curves: Curves) -> Floats:
        return self.space.distances(curves, Curves(self.rows, self.space.layout))

    def squared_distances(self, block: Curves, labels: Labels) -> Floats:
        offsets = block.rows() - self.rows[labels]
        points = self.space.metric.embed(offsets, np.zeros_like(self.space.origin))
        squares: Floats = np.einsum("ij,ij->i", points, points)
        block.require_finite(squares)
        return squares


@dataclass(frozen=True)
class Clusters:
    """What a search finds. A model of the distance alone has no centres and no labels."""

    centres: Centres
    labels: Labels = field(default_factory=lambda: np.empty(0, np.int32))
    inertia: float = 0.0
    n_iter: int = 0
    medoids: Array | None = None
    """Positions among the curves."""
    is_cut_short: bool = False
    """Whether `max_iter` stopped the search while labels were still changing."""
    variance: float = 0.0
    """The variance within clusters along the span of the centres, which scales soft memberships."""

    def sizes(self, weights: Floats) -> Floats:
        """Each cluster's total weight. Empty weights stand for ones."""
        given = weights if weights.size and self.labels.size else None
        return np.bincount(self.labels, given, len(self.centres.rows)).astype(float)


def cluster_means(curves: Curves, labels: Labels, k: int) -> Floats:
    """A flattened mean curve for each cluster. An empty cluster repeats the largest one's."""
    a_member = np.zeros(k, np.intp)
    a_member[labels] = np.arange(len(labels))
    anchors = curves.take(a_member).rows().astype(float, copy=False)
    sums, weights = np.zeros_like(anchors), np.zeros(k)
    block_rows = len(curves) if curves.is_native else cached_rows(curves.layout, k)
    for span in spans(len(curves), block_rows):
        block = curves.part(span)
        block_sums, block_weights = core.sum_by_label(
            block.rows(), block.weights, labels[span], anchors, curves.n_threads
        )
        sums += block_sums
        weights += block_weights
    source = core.stand_ins(weights)
    means: Floats = anchors[source] + sums[source] / weights[source, np.newaxis]
    return means
