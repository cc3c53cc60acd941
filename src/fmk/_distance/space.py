"""A fitted distance: all that is needed to measure curves, seen in the fit or not."""

from dataclasses import dataclass

import numpy as np

from .._blas import serial_blas
from .._input.curves import Curves
from .._input.layout import Layout
from .._memory import require_room_for_matrix
from .._native import core
from .._threads import spans
from .._types import Floats
from .metric import Metric
from .spectrum import Spectrum

# Fewer rows than this would leave a matrix product waiting on memory.
LEAST_PRODUCT_ROWS = 128


@dataclass(frozen=True)
class Space:
    layout: Layout
    origin: Floats
    """The mean training curve."""
    metric: Metric
    spectrum: Spectrum | None
    """None for L2, which needs no covariance."""
    p: float | None
    magnitude: float = 1.0
    """Roughly how far the training curves lie from the origin. Only the search needs it."""

    @property
    def eigenvalues(self) -> Floats:
        return self.spectrum.eigenvalues if self.spectrum else np.empty(0)

    def eigenfunctions(self) -> Floats:
        rows = self.spectrum.eigenfunctions() if self.spectrum else np.empty(0)
        return rows.reshape(self.eigenvalues.size, *self.layout.shape)

    def embed_block(self, block: Curves) -> Floats:
        points = self.metric.embed(block.rows(), self.origin)
        block.require_finite(np.einsum("ij,ij->i", points, points))
        return points

    @serial_blas
    def embed(self, curves: Curves) -> Floats:
        require_room_for_matrix(len(curves), self.metric.width)
        self.metric.basis.matrix()
        points = np.empty((len(curves), self.metric.width))
        curves.for_each_block(
            lambda span, block: np.copyto(points[span], self.embed_block(block)), LEAST_PRODUCT_ROWS
        )
        return points

    @serial_blas
    def distances(self, curves: Curves, others: Curves) -> Floats:
        """The matrix of distances. Only `others` is embedded whole."""
        require_room_for_matrix(len(curves), len(others))
        targets = self.embed(others)
        norms = np.linalg.norm(targets, axis=1)
        out = np.empty((len(curves), len(others)))

        def fill(span: slice, block: Curves) -> None:
            core.distances(self.embed_block(block), targets, out[span], 1)
            # Two embeddings of one curve differ by rounding, but its distance to itself is 0.
            near, target = np.nonzero(out[span] < 1e-9 * norms)
            for pairs in spans(len(near), len(block)):
                i, j = near[pairs], target[pairs]
                equal = (block.take(i).rows() == others.take(j).rows()).all(axis=1)
                out[span][i[equal], j[equal]] = 0.0

        curves.for_each_block(fill, LEAST_PRODUCT_ROWS)
        return out
