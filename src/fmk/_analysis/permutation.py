"""The studentised permutation test of two means. docs/method/two-samples.md gives the reasons."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._data.curves import Curves
from .._distance.channels import automatic_weights
from .._distance.quadrature import Quadrature
from .._fit import pipeline
from .._fit.plan import Plan
from .._fit.preparing import prepare
from .._runtime.native import core
from .._runtime.threads import on_threads, spans
from .._runtime.types import Floats

# A block of permutations stays in the cache, unless that would leave the product too thin.
_BLOCK_VALUES, _LEAST_ROWS = 2**17, 64
# Permutations that tie with the groups as they are differ from them by rounding.
_TIE = 1e-9
# The largest candidate for p, times the first eigenvalue. Beyond it, the curves are so nearly
# equidistant that their products no longer show how each group scatters.
_MOST_RELATIVE_P = 30.0
# Up to so many curves, the variance comes from every pair of them.
_MOST_PAIRED = 400

# For each deal, three sums over the pairs of distinct curves: within the first group, within the
# second, and between the two. Each has a row for each deal, and a column for each distance.
Sums = tuple[Floats, Floats, Floats]


def compare_means(
    pooled: Curves, n_first: int, plan: Plan, n_resamples: int
) -> tuple[float, float]:
    """The statistic and its p-value, for the first `n_first` curves against the rest."""
    scores, weights = _scores_and_weights(pooled, plan)
    if not scores.size:
        return 0.0, 1.0
    n, weights = len(pooled), weights / weights[0]
    sums_of_products = partial(_sums_by_component, scores, weights)
    sums_of_squares = _squared_products(scores, weights)
    n_first_pairs, n_second_pairs = (max(size * (size - 1), 1) for size in (n_first, n - n_first))
    n_pairs = np.array([n_first_pairs, n_second_pairs, n_first * (n - n_first)], float)

    def measure(deals: Floats) -> Floats:
        difference = np.tensordot([1, 1, -2] / n_pairs, sums_of_products(deals), 1)
        variance = np.tensordot([2, 2, 4] / n_pairs**2, sums_of_squares(deals), 1)
        return np.asarray((difference / np.sqrt(variance.clip(1e-30))).max(axis=1))

    as_given = (np.arange(n) < n_first).astype(float)[np.newaxis]

    def process_block(block: slice) -> Floats:
        deals = np.tile(as_given, (block.stop - block.start, 1))
        rng = np.random.default_rng([plan.seed, 6, block.start])
        return measure(rng.permuted(deals, axis=1, out=deals))

    blocks = spans(n_resamples, max(_BLOCK_VALUES // n, _LEAST_ROWS))
    # The groups as they are count as one more permutation, which keeps the test exact.
    found = np.hstack([measure(as_given), *on_threads(process_block, blocks, pooled.n_threads)])
    return float(found[0]), float(np.mean(found >= found[0] - _TIE * max(abs(found[0]), 1)))


def _sums_by_component(scores: Floats, weights: Floats, deals: Floats) -> Sums:
    """The sums of the products, if two curves' product is the weighted sum of their scores'."""
    first = deals @ scores.T
    second = scores.sum(axis=1) - first
    own = (scores**2).T @ weights
    own_first = deals @ own
    return (
        first**2 @ weights - own_first,
        second**2 @ weights - (own.sum(axis=0) - own_first),
        (first * second) @ weights,
    )


def _squared_products(scores: Floats, weights: Floats) -> Callable[[Floats], Sums]:
    """With many curves, each group is taken to vary along the components of both together."""
    if scores.shape[1] > _MOST_PAIRED:
        return partial(_sums_by_component, scores**2, weights**2)
    squares = np.array([((scores.T * own) @ scores) ** 2 for own in weights.T])
    squares *= 1 - np.eye(scores.shape[1])
    return partial(_sums_by_pair, squares)


def _sums_by_pair(matrices: Floats, deals: Floats) -> Sums:
    within_first = np.einsum("dij,ij->id", deals @ matrices, deals)
    from_first = deals @ matrices.sum(axis=2).T
    within_second = matrices.sum(axis=(1, 2)) - 2 * from_first + within_first
    return within_first, within_second, from_first - within_first


def _scores_and_weights(pooled: Curves, plan: Plan) -> tuple[Floats, Floats]:
    """Return orthonormal scores and their weights.

    Both have one row for each component. The weights have one column for each candidate distance.
    """
    chooses_p, n = plan.distance.chooses_p, len(pooled)
    if plan.distance.chooses_channel_weights and not plan.features.balances_channels:
        complete = prepare(pooled, plan).representations[0].curves
        plan = plan.with_distance(channel_weights=automatic_weights(complete))
    distance = replace(plan.distance, metric="l2") if chooses_p else plan.distance
    model = pipeline.fit(pooled, replace(plan, distance=distance, warns_of_p=False)).model
    rows = model.embed(pooled)
    plain = Quadrature(np.ones(rows.shape[1]), np.empty(0), 1)
    eigenvalues, scores = core.principal_scores(rows, *plain.arrays, pooled.n_threads)
    squares = eigenvalues * (n - 1)
    weights = squares[:, np.newaxis]
    if chooses_p and squares.size:
        ladder = np.array(core.ladder_of_p(eigenvalues, n, True))
        ladder = np.unique(ladder.clip(max=_MOST_RELATIVE_P / eigenvalues[0]))
        weights = weights / (weights / (n - 1) + 1 / ladder)
    return scores, weights
