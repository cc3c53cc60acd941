"""A fitted distance: all that is needed to measure curves, seen in the fit or not."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._data.curves import Curves, Source, cached_rows
from .._data.layout import Layout
from .._runtime.native import core
from .._runtime.threads import spans
from .._runtime.types import Floats
from .metric import Metric
from .spectrum import Spectrum, from_covariance

# Fewer rows than this would leave a matrix product waiting on memory.
_LEAST_PRODUCT_ROWS = 512


def product_rows(layout: Layout) -> int:
    """The number of curves in a block that is going to be projected."""
    # Its scores share the cache with it.
    return max(cached_rows(layout) // 2, _LEAST_PRODUCT_ROWS)


@dataclass(frozen=True)
class Space:
    layout: Layout
    origin: Floats
    """The mean training curve."""
    metric: Metric
    p: float | None = None
    eigenpairs: Spectrum | None = None
    covariance: Floats | None = None
    """A metric that is a Cholesky factor has this in place of the eigenpairs. L2 has neither."""
    is_low_rank: bool = False
    """Whether the metric keeps its leading components, and gives the others one weight."""
    magnitude: float = 1.0
    """About the training curves' standard deviation under the metric. Only a fit needs it."""

    @cached_property
    def spectrum(self) -> Spectrum | None:
        if self.covariance is None:
            return self.eigenpairs
        return from_covariance(self.covariance, self.metric.quadrature)

    def eigenvalues(self) -> Floats:
        return self.spectrum.eigenvalues if self.spectrum else np.empty(0)

    def eigenfunctions(self) -> Floats:
        rows = self.spectrum.eigenfunctions() if self.spectrum else np.empty(0)
        return rows.reshape(len(rows), *self.layout.shape)

    def embed(self, curves: Source) -> Floats:
        points = np.empty((len(curves), self.metric.width))
        return curves.fill(points, self._embed_block, product_rows(self.layout))

    def distances(self, curves: Curves, others: Curves) -> Floats:
        """The matrix of distances. Only `others` is embedded whole."""
        targets = self.embed(others)
        norms = np.linalg.norm(targets, axis=1)
        out = np.empty((len(curves), len(others)))

        def fill(span: slice, block: Curves) -> None:
            core.distances(self._embed_block(block), targets, out[span], 1)
            # Two embeddings of one curve differ by rounding, but its distance to itself is 0.
            near, target = np.nonzero(out[span] < 1e-9 * norms)
            for pairs in spans(len(near), len(block)):
                i, j = near[pairs], target[pairs]
                equal = (block.take(i).rows() == others.take(j).rows()).all(axis=1)
                out[span][i[equal], j[equal]] = 0.0

        curves.for_each_block(fill, product_rows(self.layout))
        return out

    def _embed_block(self, block: Curves) -> Floats:
        points = self.metric.embed(block.rows(), self.origin)
        block.require_finite(np.einsum("ij,ij->i", points, points))
        return points
