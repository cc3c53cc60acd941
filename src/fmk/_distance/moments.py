"""Sums over all curves. Each is a summary of a block and a merge, so Dask can run them as a tree.

The mean comes first and everything else is summed about it, which keeps large offsets harmless.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._input.curves import Curves, Source, out_of_range_error
from .._runtime.blas import serial_blas
from .._runtime.native import core
from .._runtime.types import Floats
from .products import has_long_rows, inner_products
from .quadrature import Quadrature

# Within these, sums of squares neither overflow nor lose digits to underflow.
_LEAST_VARIANCE, _GREATEST_VARIANCE = 1e-280, 1e280
# Blocks of these sizes outweigh the cost of handing one to a thread, and of merging its result.
_MEAN_BLOCK_VALUES, _SCATTER_BLOCK_ROWS = 2**20, 1024


def mean_curve(curves: Source) -> Floats:
    """The weighted mean. This first pass also finds values that are not finite."""
    return curves.reduce(_block_mean, _merge_means, _MEAN_BLOCK_VALUES // curves.layout.size)[0]


def _block_mean(block: Curves) -> tuple[Floats, float]:
    rows = block.rows()
    anchor = rows[np.newaxis, block.weights.argmax() if block.weights.size else 0].astype(float)
    sums, weight, _ = core.sum_by_label(
        rows, block.weights, np.zeros(len(rows), np.int32), anchor, 1
    )
    block.require_finite(sums)
    return anchor[0] + sums[0] / (weight[0] or 1.0), weight[0]


def _merge_means(one: tuple[Floats, float], other: tuple[Floats, float]) -> tuple[Floats, float]:
    if one[1] == 0:
        return other
    weight = one[1] + other[1]
    return one[0] + (other[0] - one[0]) * (other[1] / weight), weight


def degrees_of_freedom(curves: Source) -> float:
    """n - 1, where weights count copies; the lightest curve is one copy if it weighs under 1."""
    if not curves.weights.size:
        return max(len(curves) - 1, 1)
    copy = min(1.0, curves.weights[curves.weights > 0].min())
    return float(max(curves.weights.sum() - copy, copy))


@dataclass(frozen=True)
class Deviations:
    """Maps curves to the rows A for which A'A is the covariance in weighted coordinates."""

    quadrature: Quadrature
    origin: Floats
    degrees_of_freedom: float

    def of(self, block: Curves, out: Floats | None = None) -> Floats:
        """The rows, short of the division by the degrees of freedom."""
        rows = self.quadrature.weigh(block.rows(), self.origin, out)
        if block.weights.size:
            rows *= np.sqrt(block.weights)[:, np.newaxis]
        return rows

    def of_all(self, curves: Curves) -> Floats:
        rows = np.empty((len(curves), curves.layout.size))
        curves.for_each_block(lambda span, block: self.of(block, rows[span]), len(curves) // 8)
        return rows

    def variances(self, curves: Source) -> Floats:
        """The diagonal of the covariance."""
        total = curves.reduce(self._block_squares, _add) / self.degrees_of_freedom
        self.check_range(total, curves)
        return total

    def covariance(self, curves: Source) -> Floats:
        if isinstance(curves, Curves) and not has_long_rows(curves.layout.size, len(curves)):
            total = inner_products(self.of_all(curves).T, curves.n_threads)
        else:
            total = curves.reduce(self._block_scatter, _add, _SCATTER_BLOCK_ROWS)
        total /= self.degrees_of_freedom
        self.check_range(total.diagonal(), curves)
        return total

    def qr_factor(self, curves: Source) -> Floats:
        """The R of A = QR: a root of the covariance with twice its digits."""
        total = curves.reduce(self._block_qr, _merge_qr, 4 * curves.layout.size)
        return total / math.sqrt(self.degrees_of_freedom)

    def check_range(self, variances: Floats, curves: Source) -> None:
        if not variances.max() < _GREATEST_VARIANCE:
            raise out_of_range_error("large")
        if variances.max() < _LEAST_VARIANCE and curves.reduce(self._block_varies, max):
            raise out_of_range_error("small")

    def _block_squares(self, block: Curves) -> Floats:
        rows = self.of(block)
        squares: Floats = np.einsum("ij,ij->j", rows, rows)
        return squares

    @serial_blas
    def _block_scatter(self, block: Curves) -> Floats:
        with np.errstate(all="ignore"):
            rows = self.of(block)
            return rows.T @ rows

    def _block_qr(self, block: Curves) -> Floats:
        return _qr_factor(self.of(block))

    def _block_varies(self, block: Curves) -> bool:
        return bool(self.of(block).any())


def _add(one: Floats, other: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return one + other


def _merge_qr(one: Floats, other: Floats) -> Floats:
    return _qr_factor(np.vstack([one, other]))


@serial_blas
def _qr_factor(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))
