"""Eigenpairs of the covariance operator."""

from dataclasses import dataclass

import numpy as np

from .._runtime.blas import serial_blas
from .._runtime.native import core
from .._runtime.types import Floats
from .quadrature import Quadrature

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Spectrum:
    variances: Floats
    """An eigenvalue for each direction of `basis`, descending; 0 where rounding hides it."""
    basis: Floats
    quadrature: Quadrature

    @property
    def eigenvalues(self) -> Floats:
        return self.variances[self.variances > 0]

    def eigenfunctions(self) -> Floats:
        return self.quadrature.unweigh(self.basis[: self.eigenvalues.size])


def from_covariance(covariance: Floats, quadrature: Quadrature) -> Spectrum:
    """For a model that was fitted by a Cholesky factor, and is now asked for its eigenpairs."""
    with serial_blas():
        variances, vectors = eigenpairs(covariance)
    noise = variances[0] * len(variances) * EPSILON
    basis = core.with_fixed_signs(vectors)
    return Spectrum(np.where(variances > noise, variances, 0.0), basis, quadrature)


def eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues in descending order, and the eigenvectors as rows."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], np.ascontiguousarray(vectors.T[::-1])


def effective_dimension(shares: Floats) -> Floats:
    """How many equal variances would spread as widely as those along the last axis."""
    dimension: Floats = shares.sum(axis=-1) ** 2 / (shares**2).sum(axis=-1)
    return dimension
