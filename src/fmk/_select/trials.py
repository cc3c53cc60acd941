"""The work behind the choice of p: a sample and its nulls, clustered at each candidate."""

from typing import NamedTuple

import numpy as np

from .._distance.cholesky import inverse_factor
from .._distance.products import inner_products, triangle_product
from .._distance.spectrum import effective_dimension
from .._runtime.native import core
from .._runtime.types import Floats, Labels
from .._search.settings import gram_start_cost
from .clarity import crowding, evenness

# The arithmetic for a quick clustering and for a thorough one, at the highest dimension. Lower ones
# have fewer local minima, and get less in proportion.
_QUICK_BUDGET, _THOROUGH_BUDGET = 1_200_000, 60_000_000
# The most starts that are of use; a thorough search takes this many for each border to be found.
_MOST_QUICK_STARTS, _MOST_THOROUGH_STARTS = 60, 240
# Scores that make up under a hundredth of the Gram matrix's norm count only on its diagonal.
_NEGLIGIBLE_TAIL = 0.01**2
# Nulls that draw their scores from this many times as many are nearly independent.
_SPARE_SCORES = 8


class Outcome(NamedTuple):
    separation: float
    quick_separation: float
    """What the quick search alone found."""
    labels: Labels


class Trials:
    """Both kinds of scores are orthonormal, with a row a component.

    Those of the nulls are Gaussian, so that any choice of rows is a sample without clusters.
    """

    def __init__(
        self,
        eigenvalues: Floats,
        scores: Floats,
        candidates: Floats,
        k: int,
        seed: int,
        n_threads: int,
    ) -> None:
        self.candidates, self.n = candidates, scores.shape[1]
        self._k, self._seed, self._scores = k, seed, scores
        self._null_scores = _null_scores(scores, np.random.default_rng([seed, 4]), n_threads)
        shares = eigenvalues / (eigenvalues + 1 / candidates[:, np.newaxis])
        # k centres span k - 1 dimensions, which caps the sum of squares that can lie between them.
        self._shares = shares / shares[:, : self._k - 1].sum(axis=1, keepdims=True)
        self.dimensions = effective_dimension(shares)
        tails = np.cumsum(shares[:, ::-1] ** 2, axis=1)
        self._heads = (tails > _NEGLIGIBLE_TAIL * tails[:, -1:]).sum(axis=1)

    def of_curves(self, rung: int) -> Outcome:
        rng = np.random.default_rng([self._seed, 2, rung])
        return self._cluster(self._points(self._scores, rung), rung, rng, thorough=True)

    def of_null(self, rung: int, number: int, thorough: bool = False) -> tuple[float, float]:
        """Its separation and crowding."""
        rng = np.random.default_rng([self._seed, 3, rung, number])
        drawn = rng.permutation(len(self._null_scores))[: len(self._scores)]
        points = self._points(self._null_scores[drawn], rung)
        found = self._cluster(points, rung, rng, thorough)
        return found.separation, crowding(points, found.labels)

    def clarity(self, partitions: list[Labels]) -> Floats:
        """For each candidate, the crowding and evenness of its partition, or of a better one.

        It may borrow from higher candidates, which searched harder. A lower one's partition could
        be out of the final fit's reach.
        """
        between = np.array([self._between_clusters(labels) for labels in partitions])
        rows = []
        for rung in range(len(self.candidates)):
            best = partitions[rung + int(np.argmax(between[rung:] @ self._shares[rung]))]
            rows.append([crowding(self._points(self._scores, rung), best), evenness(best, self._k)])
        return np.array(rows)

    def _between_clusters(self, labels: Labels) -> Floats:
        """Each component's sum of squares."""
        is_member = labels[:, np.newaxis] == np.unique(labels)
        squares: Floats = (self._scores @ is_member) ** 2 @ (1 / is_member.sum(axis=0))
        return squares

    def _points(self, scores: Floats, rung: int) -> Floats:
        return np.asarray(scores.T * np.sqrt(self._shares[rung]))

    def _cluster(
        self, points: Floats, rung: int, rng: np.random.Generator, thorough: bool
    ) -> Outcome:
        head, total = points[:, : self._heads[rung]], self._shares[rung].sum()
        gram = head @ head.T
        np.fill_diagonal(gram, np.einsum("ij,ij->i", points, points))
        effort = self.dimensions[rung] / self.dimensions[-1]

        def search(budget: int, most: int, least: int) -> "core.Partition":
            count = int(effort * min(budget / gram_start_cost(len(points), self._k), most))
            options = core.Options(self._k, n_init=max(count, least), seed=int(rng.integers(2**63)))
            return core.search_gram(gram, options, 1)

        best = quick = search(_QUICK_BUDGET, _MOST_QUICK_STARTS, 2)
        if thorough:
            more = search(_THOROUGH_BUDGET, _MOST_THOROUGH_STARTS * min(self._k - 1, 4), 8)
            best = more if more.inertia < quick.inertia else quick
        return Outcome(total - best.inertia, total - quick.inertia, best.labels)


def _null_scores(scores: Floats, rng: np.random.Generator, n_threads: int) -> Floats:
    rank, n = scores.shape
    rows = rng.standard_normal((min(n - 1, _SPARE_SCORES * rank), n))
    rows -= rows.mean(axis=1, keepdims=True)
    # A nearly square draw is now and then too close to singular for a Cholesky factor.
    products = inner_products(rows, n_threads) + 1e-9 * np.eye(len(rows))
    return triangle_product(inverse_factor(products, n_threads), rows, n_threads)
