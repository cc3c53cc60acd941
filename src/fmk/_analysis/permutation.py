"""The permutation test of two means. docs/method/two-samples.md gives the reasons."""

from dataclasses import replace

import numpy as np

from .._data.curves import Curves
from .._distance.products import inner_products
from .._distance.spectrum import principal_scores
from .._fit import pipeline
from .._fit.plan import Plan
from .._runtime.native import core
from .._runtime.threads import on_threads, spans
from .._runtime.types import Floats

# A block of permutations stays in the cache, unless that would leave the product too thin.
_BLOCK_VALUES, _LEAST_ROWS = 2**17, 64
# Permutations that tie with the groups as they are differ from them by rounding.
_TIE = 1e-10


def compare_means(
    pooled: Curves, n_first: int, plan: Plan, n_resamples: int
) -> tuple[float, float]:
    """The statistic and its p-value, for the first `n_first` curves against the rest."""
    scores, weights = _scores_and_weights(pooled, plan)
    if not scores.size:
        return 0.0, 1.0
    n, n_second = len(pooled), len(pooled) - n_first
    contrast = np.repeat([1 / n_first, -1 / n_second], [n_first, n_second])
    contrast /= np.linalg.norm(contrast)

    def measure(contrasts: Floats) -> Floats:
        return np.asarray(np.sqrt((contrasts @ scores.T) ** 2 @ weights))

    def process_block(block: slice) -> Floats:
        contrasts = np.tile(contrast, (block.stop - block.start, 1))
        rng = np.random.default_rng([plan.seed, 6, block.start])
        return measure(rng.permuted(contrasts, axis=1, out=contrasts))

    blocks = spans(n_resamples, max(_BLOCK_VALUES // n, _LEAST_ROWS))
    found = np.vstack([measure(contrast), *on_threads(process_block, blocks, pooled.n_threads)])
    # The groups as they are count as one more permutation here too, which keeps the test exact.
    statistics = _largest_standardised(found) if plan.distance.chooses_p else found[:, 0]
    margin = _TIE * np.abs(statistics).max()
    return float(statistics[0]), float(np.mean(statistics >= statistics[0] - margin))


def _scores_and_weights(pooled: Curves, plan: Plan) -> tuple[Floats, Floats]:
    """Return orthonormal scores and their weights.

    Both have one row for each component. The weights have one column for each candidate distance.
    """
    chooses_p, n = plan.distance.chooses_p, len(pooled)
    distance = replace(plan.distance, metric="l2") if chooses_p else plan.distance
    model = pipeline.fit(pooled, replace(plan, distance=distance, warns_of_p=False)).model
    rows = model.embed(pooled)
    products = inner_products(rows if n <= rows.shape[1] else rows.T, pooled.n_threads)
    squares, scores = principal_scores(rows, products)
    weights = squares[:, np.newaxis]
    if chooses_p and squares.size:
        ladder = np.array(core.ladder_of_p(squares / (n - 1), n, True))
        weights = weights / (weights / (n - 1) + 1 / ladder)
    return scores, weights


def _largest_standardised(found: Floats) -> Floats:
    """A column that varies only by rounding tells nothing, and counts as 0."""
    means, deviations = found.mean(axis=0), found.std(axis=0)
    varies = deviations > _TIE**0.5 * means
    return np.asarray(((found - means) / np.where(varies, deviations, np.inf)).max(axis=1))
