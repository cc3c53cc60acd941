"""Wide data, with no more curves than values per curve. The covariance is never formed."""

import numpy as np

from .._data.curves import Curves
from .._runtime.threads import for_each, spans
from .._runtime.types import Floats
from .moments import Deviations
from .products import inner_products
from .spectrum import Spectrum, eigenpairs, signs, without_noise

# Threads share out the columns, in spans long enough to repay the handing over.
_COLUMNS = 2048


class Gram:
    """The curves' deviations from their mean, and the inner products of those."""

    def __init__(self, curves: Curves, deviations: Deviations) -> None:
        self.deviations = deviations
        self.rows = deviations.all_rows(curves)
        self.products = inner_products(self.rows, curves.n_threads)
        deviations.check_range(self.products.diagonal() / deviations.degrees_of_freedom, curves)
        self._weights = curves.weights.copy()
        self._n_threads = curves.n_threads
        self.known_eigenpairs: tuple[Floats, Floats] | None = None

    def eigenpairs(self) -> tuple[Floats, Floats]:
        self.known_eigenpairs = self.known_eigenpairs or eigenpairs(self.products)
        return self.known_eigenpairs

    def mix(self, shares: Floats) -> Floats:
        """`shares @ rows`, on threads."""
        out = np.empty((len(shares), self.rows.shape[1]))
        parts = spans(out.shape[1], _COLUMNS)
        for_each(
            lambda s: np.matmul(shares, self.rows[:, s], out=out[:, s]), parts, self._n_threads
        )
        return out

    def spectrum(self, precise: bool) -> tuple[Spectrum, Floats]:
        """Also returns the curves' scores. `precise` avoids squaring, at a few times the cost."""
        if precise:
            vectors, singular_values, directions = np.linalg.svd(self.rows, full_matrices=False)
            squares, vectors = singular_values**2, vectors.T
        else:
            squares, vectors = self.eigenpairs()
        rank = min(np.count_nonzero(without_noise(squares, precise)), len(self.rows) - 1)
        lengths, vectors = np.sqrt(squares[:rank]), vectors[:rank]
        basis = directions[:rank] if precise else self.mix(vectors / lengths[:, np.newaxis])
        variances = squares[:rank] / self.deviations.degrees_of_freedom
        flips = signs(basis)
        basis *= flips
        scores = vectors.T * (lengths * flips.T)
        if self._weights.size:
            scores /= np.sqrt(self._weights)[:, np.newaxis]
        return Spectrum(variances, basis, self.deviations.quadrature), scores
