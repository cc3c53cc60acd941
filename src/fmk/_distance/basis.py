"""Orthonormal directions in weighted coordinates."""

from typing import Any

import numpy as np

from .._blas import serial_blas
from .._types import Floats


class Basis:
    """A matrix with a direction a row, which may start out as the product `mixing @ rows`.

    On wide data that product costs more than the rest of a fit, and neither `fit` nor `predict`
    needs it. So it is formed on first use, after which the training curves in `rows` are let go.
    """

    def __init__(self, rows: Floats, mixing: Floats | None = None) -> None:
        # One attribute, replaced whole, so that threads which share a model see a consistent pair.
        self._factors = (rows, mixing)

    def __reduce__(self) -> tuple[Any, ...]:
        return Basis, (self.matrix(),)

    def matrix(self) -> Floats:
        rows, mixing = self._factors
        if mixing is not None:
            with serial_blas:
                rows = mixing @ rows
            self._factors = (rows, None)
        return rows

    def head(self, count: int) -> "Basis":
        rows, mixing = self._factors
        return Basis(np.array(rows[:count]) if mixing is None else mixing[:count] @ rows)

    def project(self, vectors: Floats) -> Floats:
        rows, mixing = self._factors
        products = vectors @ rows.T
        return products if mixing is None else products @ mixing.T

    def combine(self, scores: Floats) -> Floats:
        rows, mixing = self._factors
        return (scores if mixing is None else scores @ mixing) @ rows
