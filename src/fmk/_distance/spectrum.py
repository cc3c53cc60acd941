"""Eigenpairs of the covariance operator. gram.py finds them for wide data."""

from dataclasses import dataclass

import numpy as np

from .._runtime.types import Floats
from .quadrature import Quadrature

EPSILON = float(np.finfo(float).eps)
# The relative error in a weight that calls for the slower, more precise decomposition.
WEIGHT_TOLERANCE = 1e-9
# Eigenvalues below this share of the first are mostly rounding.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Spectrum:
    variances: Floats
    """An eigenvalue for each direction of `basis`, descending; 0 where rounding hides it."""
    basis: Floats
    quadrature: Quadrature

    @property
    def eigenvalues(self) -> Floats:
        return self.variances[self.variances > 0]

    @property
    def is_complete(self) -> bool:
        return self.variances.size == self.quadrature.main.size

    def eigenfunctions(self) -> Floats:
        return self.quadrature.unweigh(self.basis[: self.eigenvalues.size])


def from_covariance(covariance: Floats, quadrature: Quadrature) -> Spectrum:
    variances, vectors = eigenpairs(covariance)
    return Spectrum(without_noise(variances, False), vectors * signs(vectors), quadrature)


def from_root(root: Floats, quadrature: Quadrature) -> Spectrum:
    """A root of the covariance has twice its digits, and takes a few times as long."""
    _, deviations, vectors = np.linalg.svd(root)
    return Spectrum(without_noise(deviations**2, True), vectors * signs(vectors), quadrature)


def eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues in descending order, and the eigenvectors as rows."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], np.ascontiguousarray(vectors.T[::-1])


def principal_scores(rows: Floats, products: Floats) -> tuple[Floats, Floats]:
    """Return the sums of squares and the orthonormal scores, with one row for each component.

    `rows` are centred. `products` are the inner products of the rows or, if those are fewer, of the
    columns.
    """
    return scores_from_eigenpairs(rows, *eigenpairs(products))


def scores_from_eigenpairs(rows: Floats, squares: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    """As `principal_scores`, from the eigenpairs of the products."""
    rank = min(np.count_nonzero(squares > _NEGLIGIBLE * squares[0]), len(rows) - 1)
    squares, vectors = squares[:rank], vectors[:rank]
    if len(rows) <= rows.shape[1]:
        return squares, vectors
    return squares, vectors / np.sqrt(squares)[:, np.newaxis] @ rows.T


def without_noise(values: Floats, precise: bool) -> Floats:
    resolution = max(len(values), 32) * EPSILON
    floor = values[0] * (resolution**2 if precise else resolution)
    return np.where(values > floor, values, 0.0)


def effective_dimension(shares: Floats) -> Floats:
    """How many equal variances would spread as widely as those along the last axis."""
    dimension: Floats = shares.sum(axis=-1) ** 2 / (shares**2).sum(axis=-1)
    return dimension


def signs(vectors: Floats) -> Floats:
    """A column that makes each row's largest entry positive: the first, where rounding decides."""
    bar = (1 - 1e-6) * np.maximum(vectors.max(axis=1), -vectors.min(axis=1))[:, np.newaxis]
    first = ((vectors >= bar) | (vectors <= -bar)).argmax(axis=1, keepdims=True)
    return np.where(np.take_along_axis(vectors, first, axis=1) < 0, -1.0, 1.0)
