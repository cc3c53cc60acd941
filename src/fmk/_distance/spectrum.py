"""Eigenpairs of the covariance operator. gram.py finds them for wide data."""

from dataclasses import dataclass

import numpy as np

from .._input.curves import Source
from .._runtime.types import Floats
from .moments import Deviations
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

    @property
    def is_complete(self) -> bool:
        return self.variances.size == self.quadrature.main.size

    def eigenfunctions(self) -> Floats:
        return self.quadrature.unweigh(self.basis[: self.eigenvalues.size])


def from_covariance(curves: Source, deviations: Deviations, precise: bool) -> Spectrum:
    """For more curves than values a curve. `precise` avoids squaring, at a few times the cost."""
    if precise:
        _, singular_values, vectors = np.linalg.svd(deviations.qr_factor(curves))
        variances = singular_values**2
    else:
        variances, vectors = eigenpairs(deviations.covariance(curves))
    variances = without_noise(variances, precise)
    return Spectrum(variances, _with_fixed_signs(vectors), deviations.quadrature)


def eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    """Descending, with an eigenvector a row."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], np.ascontiguousarray(vectors.T[::-1])


def without_noise(values: Floats, precise: bool) -> Floats:
    resolution = max(len(values), 32) * EPSILON
    floor = values[0] * (resolution**2 if precise else resolution)
    return np.where(values > floor, values, 0.0)


def effective_dimension(shares: Floats) -> Floats:
    """How many equal variances would spread as widely as those along the last axis."""
    dimension: Floats = shares.sum(axis=-1) ** 2 / (shares**2).sum(axis=-1)
    return dimension


def _with_fixed_signs(vectors: Floats) -> Floats:
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, np.newaxis], axis=1)
    signed: Floats = vectors * np.sign(largest)
    return signed
