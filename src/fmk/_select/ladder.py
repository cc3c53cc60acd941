"""The candidates for p on one sample, and the sample's Gram matrix under each of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._distance.moments import Deviations, degrees_of_freedom, mean_curve
from .._distance.products import inner_products
from .._distance.quadrature import Quadrature
from .._distance.settings import DistanceSettings
from .._distance.spectrum import effective_dimension, principal_scores
from .._runtime.types import Array, Floats

# The ratio between the effective dimensions of two neighbouring candidates. A finer step costs
# more trials. Clear clusters show over a wide range of p, and faint ones need the fine step.
_DIMENSION_STEP, FINE_STEP = 1.7, 1.3
# On so few curves the scores are noisy and the trials are cheap, so they get the fine step too.
_FEW_CURVES = 200
# p times the first eigenvalue, at which every weight is within 1% of L2's.
NEARLY_L2 = 0.01
# Beyond these shares of the number of curves, or of the limit, the curves are near a simplex.
_MOST_OF_CURVES, _MOST_OF_LIMIT = 0.6, 0.8
# Scores that make up under a hundredth of the Gram matrix's norm count only on its diagonal.
_NEGLIGIBLE_TAIL = 0.01**2


@dataclass(frozen=True)
class Ladder:
    """A rung is a position among the candidates, which ascend. Every k shares the same ladder."""

    eigenvalues: Floats
    scores: Array
    """Orthonormal, in float32, with a row for each component and a column for each curve."""
    candidates: Floats
    n_threads: int = 1
    n_components: int | None = None
    """How many components count, under the truncated metric."""
    is_thorough: bool = False
    """Whether its trials get the effort that faint clusters take."""

    @classmethod
    def of(
        cls,
        sample: Curves,
        quadrature: Quadrature,
        distance: DistanceSettings,
        relative_p: float | None = None,
        products: Floats | None = None,
        is_thorough: bool = False,
    ) -> "Ladder":
        """A distance that leaves no p to choose makes a ladder of one rung.

        So does `relative_p`, which is p times the first eigenvalue. `products` are those of wide
        curves about any origin, if they are at hand.
        """
        eigenvalues, scores = _spectrum(sample.weighted(NO_WEIGHTS), quadrature, products)
        if not eigenvalues.size:
            candidates = np.empty(0)
        elif distance.metric != "mahalanobis":
            candidates = NEARLY_L2 / eigenvalues[:1]
        elif distance.p is not None:
            candidates = np.array([distance.p])
        elif relative_p is not None:
            candidates = relative_p / eigenvalues[:1]
        else:
            is_fine = is_thorough or len(sample) <= _FEW_CURVES
            step = FINE_STEP if is_fine else _DIMENSION_STEP
            candidates = ladder_of_p(eigenvalues, len(sample), step)
        n_components = distance.n_components if distance.metric == "truncated" else None
        scores = scores.astype(np.float32)
        return cls(eigenvalues, scores, candidates, sample.n_threads, n_components, is_thorough)

    @property
    def n(self) -> int:
        return int(self.scores.shape[1])

    @property
    def least_p(self) -> float:
        return float(self.candidates[0]) if self.candidates.size else NEARLY_L2

    @cached_property
    def shares(self) -> Floats:
        """Each component's variance under each candidate, as a share of the first one's."""
        shares = self.eigenvalues / (self.eigenvalues + 1 / self.candidates[:, np.newaxis])
        if self.n_components:
            shares[:] = np.arange(self.eigenvalues.size) < self.n_components
        return np.asarray(shares / shares[:, :1])

    @cached_property
    def dimensions(self) -> Floats:
        return effective_dimension(self.shares)

    def points(self, rung: int) -> Array:
        """A row for each curve, in coordinates where the candidate's distance is Euclidean."""
        return np.asarray(self.scores.T * np.sqrt(self.shares[rung]).astype(np.float32))

    def gram(self, rung: int) -> Array:
        """The curves' inner products. The kernels ignore the last few columns, as padding."""
        tails = np.cumsum(self.shares[rung, ::-1] ** 2)
        n_leading = np.count_nonzero(tails > _NEGLIGIBLE_TAIL * tails[-1])
        points = self.points(rung)
        # With rows of exactly 512 values, a column would fall into a single set of the cache.
        gram: Array = np.empty((self.n, self.n + 16), np.float32)
        np.matmul(points[:, :n_leading], points[:, :n_leading].T, out=gram[:, : self.n])
        np.fill_diagonal(gram, np.einsum("ij,ij->i", points, points))
        return gram


def ladder_of_p(eigenvalues: Floats, n: int, step: float = _DIMENSION_STEP) -> Floats:
    """From nearly L2, in even steps of the effective dimension, until the curves near a simplex."""
    relative = eigenvalues / eigenvalues[0]
    ladder = NEARLY_L2 * np.logspace(0, 14, 281)
    dimensions = effective_dimension(relative / (relative + 1 / ladder[:, np.newaxis]))
    highest = max(dimensions[0], min(_MOST_OF_CURVES * n, _MOST_OF_LIMIT * dimensions[-1]))
    n_steps = round(np.log(highest / dimensions[0]) / np.log(step))
    targets = dimensions[0] * (highest / dimensions[0]) ** np.linspace(0, 1, n_steps + 1)
    rungs = np.unique(np.searchsorted(np.maximum.accumulate(dimensions), targets))
    candidates: Floats = ladder[rungs] / eigenvalues[0]
    return candidates


def _spectrum(
    sample: Curves, quadrature: Quadrature, products: Floats | None
) -> tuple[Floats, Floats]:
    """The eigenvalues and the orthonormal scores."""
    if products is not None:
        means = products.mean(axis=0)
        squares, scores = principal_scores(
            None, products - np.add.outer(means, means - means.mean())
        )
        return squares / degrees_of_freedom(sample), scores
    deviations = Deviations(quadrature, mean_curve(sample), degrees_of_freedom(sample))
    rows, is_wide = deviations.all_rows(sample), len(sample) <= sample.layout.size
    products = inner_products(rows if is_wide else rows.T, sample.n_threads)
    deviations.check_range(products.diagonal() / deviations.degrees_of_freedom, sample)
    squares, scores = principal_scores(rows, products)
    return squares / deviations.degrees_of_freedom, scores
