"""Sums over all curves. Each is a summary of a block and a merge, so Dask can run them as a tree.

Everything is summed about a curve that is near the mean, which keeps large offsets harmless.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._data.curves import (
    Curves,
    Source,
    cached_rows,
    out_of_range_error,
    total_weight,
    weights_or_ones,
)
from .._runtime.native import core
from .._runtime.types import Floats
from .products import has_long_rows, inner_products
from .quadrature import Quadrature

# Within these, sums of squares neither overflow nor lose digits to underflow.
_LEAST_VARIANCE, _GREATEST_VARIANCE = 1e-280, 1e280
# Blocks of these sizes outweigh the cost of handing one to a thread, and of merging its result.
_MEAN_BLOCK_VALUES, _SCATTER_BLOCK_ROWS = 2**20, 1024


def mean_curve(curves: Source) -> Floats:
    """The weighted mean. Raises if a value is not finite."""
    block_rows = max(_MEAN_BLOCK_VALUES // curves.layout.size, 1)
    return curves.reduce(_block_mean, _merge_means, block_rows)[0]


def _block_mean(block: Curves) -> tuple[Floats, float]:
    rows = block.rows()
    anchor = rows[np.newaxis, block.weights.argmax() if block.weights.size else 0].astype(float)
    sums, weight = core.sum_by_label(rows, block.weights, np.zeros(len(rows), np.int32), anchor, 1)
    block.require_finite(sums)
    return anchor[0] + sums[0] / (weight[0] or 1.0), weight[0]


def _merge_means(one: tuple[Floats, float], other: tuple[Floats, float]) -> tuple[Floats, float]:
    if one[1] == 0:
        return other
    weight = one[1] + other[1]
    return one[0] + (other[0] - one[0]) * (other[1] / weight), weight


def degrees_of_freedom(curves: Source) -> float:
    """The covariance's divisor: the total weight less min(1, the least positive weight).

    It is n - 1 without weights. Weights of 2, 1 and 1 give 3, as four curves would, and weights of
    0.5, 0.25 and 0.25 give 0.75, which makes the same covariance.
    """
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

    def rows(self, block: Curves, out: Floats | None = None) -> Floats:
        """The block's rows of A, short of the division by the degrees of freedom."""
        rows = self.quadrature.weigh(block.rows(), self.origin, out)
        if block.weights.size:
            with np.errstate(all="ignore"):
                rows *= np.sqrt(block.weights)[:, np.newaxis]
        return rows

    def all_rows(self, curves: Curves) -> Floats:
        rows = np.empty((len(curves), curves.layout.size))
        block_rows = cached_rows(curves.layout, len(curves) // 8)
        curves.for_each_block(lambda span, block: self.rows(block, rows[span]), block_rows)
        return rows

    def variances(self, curves: Source) -> Floats:
        """The diagonal of the covariance, if the origin is the mean."""
        total = curves.reduce(self._block_squares, _add, cached_rows(curves.layout))
        self.check_range(total / self.degrees_of_freedom, curves)
        return total / self.degrees_of_freedom

    def mean_and_covariance(self, curves: Source) -> tuple[Floats, Floats]:
        """Compute both in one pass. The origin must be near the mean, as a sample's mean is."""
        block_rows = cached_rows(curves.layout, max(_SCATTER_BLOCK_ROWS, curves.layout.size))
        sums, scatter = curves.reduce(self._block_moments, _add_moments, block_rows)
        shift = sums / total_weight(curves)
        with np.errstate(all="ignore"):
            scatter -= total_weight(curves) * np.outer(shift, shift)
        scatter /= self.degrees_of_freedom
        self.check_range(scatter.diagonal(), curves)
        return self.origin + self.quadrature.unweigh(shift[np.newaxis])[0], scatter

    def covariance(self, curves: Curves) -> Floats:
        """For curves in memory, about their mean. Threads share its columns if rows are few."""
        if has_long_rows(curves.layout.size, len(curves)):
            return self.mean_and_covariance(curves)[1]
        scatter = inner_products(self.all_rows(curves).T, curves.n_threads)
        scatter /= self.degrees_of_freedom
        self.check_range(scatter.diagonal(), curves)
        return scatter

    def qr_factor(self, curves: Source) -> Floats:
        """The R of A = QR: a root of the covariance with twice its digits."""
        total = curves.reduce(
            self._block_qr, _merge_qr, cached_rows(curves.layout, 4 * curves.layout.size)
        )
        return total / math.sqrt(self.degrees_of_freedom)

    def check_range(self, variances: Floats, curves: Source) -> None:
        if not variances.max() < _GREATEST_VARIANCE:
            raise out_of_range_error("large")
        if variances.max() < _LEAST_VARIANCE and curves.reduce(
            self._block_varies, max, cached_rows(curves.layout)
        ):
            raise out_of_range_error("small")

    def _block_squares(self, block: Curves) -> Floats:
        rows = self.rows(block)
        squares: Floats = np.einsum("ij,ij->j", rows, rows)
        return squares

    def _block_moments(self, block: Curves) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            rows = self.rows(block)
            sums = np.sqrt(weights_or_ones(block)) @ rows
            block.require_finite(sums)
            return sums, rows.T @ rows

    def _block_qr(self, block: Curves) -> Floats:
        return _qr_factor(self.rows(block))

    def _block_varies(self, block: Curves) -> bool:
        return bool(self.rows(block).any())


def _add(one: Floats, other: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return one + other


def _add_moments(
    total: tuple[Floats, Floats], part: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    return _add(total[0], part[0]), _add(total[1], part[1])


def _merge_qr(one: Floats, other: Floats) -> Floats:
    return _qr_factor(np.vstack([one, other]))


def _qr_factor(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))
