"""The candidates for p on one sample, and the sample's Gram matrix under each of them."""

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._distance.moments import Deviations, degrees_of_freedom, mean_curve
from .._distance.products import inner_products
from .._distance.quadrature import Quadrature
from .._distance.settings import DistanceSettings
from .._distance.spectrum import effective_dimension, principal_scores
from .._runtime.types import Array, Floats

# Clusters seldom change between dimensions this close.
_DIMENSION_STEP = 1.3
# p times the first eigenvalue, at which every weight is within 1% of L2's.
NEARLY_L2 = 0.01
# Beyond these shares of the number of curves, or of the limit, the curves are near a simplex.
_MOST_OF_CURVES, _MOST_OF_LIMIT = 0.7, 0.95
# Scores that make up under a hundredth of the Gram matrix's norm count only on its diagonal.
_NEGLIGIBLE_TAIL = 0.01**2
# Nulls that draw their scores from this many times as many are nearly independent.
_SPARE_SCORES = 8


class Ladder:
    """A rung is a position among the candidates, which ascend. Every k shares the same ladder."""

    def __init__(self, sample: Curves, quadrature: Quadrature, distance: DistanceSettings) -> None:
        """A distance that leaves no p to choose makes a ladder of one rung."""
        self.n_threads = sample.n_threads
        self.eigenvalues, scores = _spectrum_of_distinct(sample, quadrature)
        self.scores = scores.astype(np.float32)
        """Orthonormal, with a row for each component and a column for each curve."""
        self.n = scores.shape[1]
        if not self.eigenvalues.size:
            self.candidates = np.empty(0)
        elif distance.chooses_p:
            self.candidates = ladder_of_p(self.eigenvalues, self.n)
        else:
            self.candidates = np.array(
                [distance.p if distance.metric == "mahalanobis" else self.nearly_l2]
            )
        shares = self.eigenvalues / (self.eigenvalues + 1 / self.candidates[:, np.newaxis])
        if distance.metric == "truncated":
            shares[:] = np.arange(self.eigenvalues.size) < distance.n_components
        self.shares = shares / shares[:, :1]
        """Each component's variance under each candidate, as a share of the first one's."""
        self.dimensions = effective_dimension(self.shares)

    @property
    def nearly_l2(self) -> float:
        return NEARLY_L2 / float(self.eigenvalues[0] if self.eigenvalues.size else 1)

    def gram(self, scores: Array, rung: int) -> Array:
        """The inner products of the curves with these scores, the sample's own or a null's.

        The kernels ignore the last few columns, which are padding.
        """
        shares = self.shares[rung]
        tails = np.cumsum(shares[::-1] ** 2)
        n_leading = np.count_nonzero(tails > _NEGLIGIBLE_TAIL * tails[-1])
        points = scores * np.sqrt(shares).astype(np.float32)[:, np.newaxis]
        # With rows of exactly 512 values, a column would fall into a single set of the cache.
        gram: Array = np.empty((self.n, self.n + 16), np.float32)
        np.matmul(points[:n_leading].T, points[:n_leading], out=gram[:, : self.n])
        np.fill_diagonal(gram, np.einsum("ij,ij->j", points, points))
        return gram

    def gaussian_scores(self, rng: np.random.Generator) -> Array:
        """Centred, orthonormal rows of Gaussian noise. Any choice of them has no clusters.

        Random signs and cosine transforms, in turn, make a rotation that is as good as a random
        one (Ailon and Chazelle, 2009), at a tenth of the cost.
        """
        from scipy.fft import dct, idct

        size = self.n - 1
        rows = np.eye(min(size, _SPARE_SCORES * len(self.scores)), size, dtype=np.float32)
        for _ in range(3):
            rows = dct(rows, norm="ortho", overwrite_x=True).take(rng.permutation(size), axis=1)
            rows *= rng.choice(np.array([-1, 1], np.float32), size)
        # The first cosine is the constant, so leaving it out centres every row.
        return np.asarray(idct(np.pad(rows, ((0, 0), (1, 0))), norm="ortho", overwrite_x=True))


def ladder_of_p(eigenvalues: Floats, n: int) -> Floats:
    """From nearly L2, in even steps of the effective dimension, until the curves near a simplex."""
    relative = eigenvalues / eigenvalues[0]
    ladder = NEARLY_L2 * np.logspace(0, 14, 561)
    dimensions = effective_dimension(relative / (relative + 1 / ladder[:, np.newaxis]))
    highest = max(dimensions[0], min(_MOST_OF_CURVES * n, _MOST_OF_LIMIT * dimensions[-1]))
    n_steps = int(np.log(highest / dimensions[0]) / np.log(_DIMENSION_STEP))
    targets = dimensions[0] * _DIMENSION_STEP ** np.arange(n_steps + 1)
    rungs = np.unique(np.searchsorted(np.maximum.accumulate(dimensions), targets))
    candidates: Floats = ladder[rungs] / eigenvalues[0]
    return candidates


def _spectrum_of_distinct(sample: Curves, quadrature: Quadrature) -> tuple[Floats, Floats]:
    """Eigenvalues and orthonormal scores. Copies of a curve would pass for a perfect cluster."""
    counts = quadrature.main > 0
    distinct = {hash(row.tobytes()): i for i, row in enumerate(sample.rows()[:, counts])}
    sample = sample.take(np.fromiter(distinct.values(), int)).weighted(NO_WEIGHTS)
    deviations = Deviations(quadrature, mean_curve(sample), degrees_of_freedom(sample))
    rows, is_wide = deviations.all_rows(sample), len(sample) <= sample.layout.size
    products = inner_products(rows if is_wide else rows.T, sample.n_threads)
    deviations.check_range(products.diagonal() / deviations.degrees_of_freedom, sample)
    squares, scores = principal_scores(rows, products)
    return squares / deviations.degrees_of_freedom, scores
