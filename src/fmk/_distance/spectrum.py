"""Eigenpairs of the covariance operator, from the covariance or the Gram matrix."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._input.curves import Curves, Source
from .._threads import map_in_order, spans
from .._types import Floats
from .basis import Basis
from .moments import Deviations
from .quadrature import Quadrature

EPSILON = float(np.finfo(float).eps)
_GRAM_COLUMNS = 2048


@dataclass(frozen=True)
class Spectrum:
    variances: Floats
    """An eigenvalue for each direction of `basis`, descending; 0 where rounding hides it."""
    basis: Basis
    quadrature: Quadrature

    @property
    def eigenvalues(self) -> Floats:
        return self.variances[self.variances > 0]

    @property
    def is_complete(self) -> bool:
        return self.variances.size == self.quadrature.main.size

    def eigenfunctions(self) -> Floats:
        return self.quadrature.unweigh(self.basis.matrix()[: self.eigenvalues.size])


def from_covariance(curves: Source, deviations: Deviations, precise: bool) -> Spectrum:
    """For more curves than values a curve. `precise` avoids squaring, at a few times the cost."""
    if precise:
        _, singular_values, vectors = np.linalg.svd(deviations.triangle(curves))
        variances = singular_values**2
    else:
        variances, vectors = _eigenpairs(deviations.covariance(curves))
    variances = _without_noise(variances, precise)
    return Spectrum(variances, Basis(_with_fixed_signs(vectors)), deviations.quadrature)


def from_gram(curves: Curves, deviations: Deviations, precise: bool) -> tuple[Spectrum, Floats]:
    """For wide data, with no matrix of values by values. Also returns the curves' scores."""
    rows = np.empty((len(curves), curves.layout.size))
    curves.for_each_block(lambda span, block: deviations.of(block, rows[span]), len(curves) // 8)
    if precise:
        vectors, singular_values, directions = np.linalg.svd(rows, full_matrices=False)
        squares, vectors = singular_values**2, vectors.T
    else:
        gram = _gram(rows, curves.n_threads)
        deviations.check_range(gram.diagonal() / deviations.degrees_of_freedom, curves)
        squares, vectors = _eigenpairs(gram)
    rank = min(np.count_nonzero(_without_noise(squares, precise)), len(curves) - 1)
    lengths, vectors = np.sqrt(squares[:rank]), vectors[:rank]
    basis = Basis(directions[:rank]) if precise else Basis(rows, vectors / lengths[:, np.newaxis])
    scores = vectors.T * lengths
    if curves.weights.size:
        scores /= np.sqrt(curves.weights)[:, np.newaxis]
    variances = squares[:rank] / deviations.degrees_of_freedom
    return Spectrum(variances, basis, deviations.quadrature), scores


def _gram(rows: Floats, n_threads: int) -> Floats:
    def of_columns(span: slice) -> Floats:
        with np.errstate(all="ignore"):
            return rows[:, span] @ rows[:, span].T

    with np.errstate(all="ignore"):
        parts = map_in_order(of_columns, spans(rows.shape[1], _GRAM_COLUMNS), n_threads)
        return reduce(lambda total, part: np.add(total, part, out=total), parts)


def _eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    """Descending, with an eigenvector a row."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], np.ascontiguousarray(vectors.T[::-1])


def _without_noise(values: Floats, precise: bool) -> Floats:
    resolution = max(len(values), 32) * EPSILON
    floor = values[0] * (resolution**2 if precise else resolution)
    return np.where(values > floor, values, 0.0)


def _with_fixed_signs(vectors: Floats) -> Floats:
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, np.newaxis], axis=1)
    signed: Floats = vectors * np.sign(largest)
    return signed
