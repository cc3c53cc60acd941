"""Which curves `trim` leaves out, given how unusual each is."""

import numpy as np

from .._data.curves import Source, weights_or_ones
from .._runtime.types import Array, Floats
from .plan import Plan

# A sample may hold more than its share of faults, by up to so many standard errors.
_LUCK_OF_THE_DRAW = 3.0


def worst(scores: Floats, curves: Source, plan: Plan, is_sample: bool = False) -> Array:
    """A mask of the curves to leave out. Enough are always kept to fill every cluster."""
    weights, order = weights_or_ones(curves), np.argsort(-scores, kind="stable")
    if isinstance(plan.trim, str):
        count = np.count_nonzero(scores > plan.outlier_cut)
    else:
        weight_before = np.cumsum(weights[order]) - weights[order]
        share = plan.trim + is_sample * _LUCK_OF_THE_DRAW * (plan.trim / len(curves)) ** 0.5
        count = np.count_nonzero(weight_before < share * weights.sum() * (1 - 1e-12))
    most = np.flatnonzero(weights[order])[-plan.n_clusters :][0]
    is_worst = np.zeros(len(scores), bool)
    is_worst[order[: min(count, most)]] = True
    return is_worst
