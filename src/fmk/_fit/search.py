"""Runs the C++ search on curves in memory."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._distance.space import LEAST_PRODUCT_ROWS, Space
from .._distance.whitening import Scores
from .._input.curves import Curves
from .._runtime.native import core
from .._runtime.types import Floats, Progress
from .centres import Centres, cluster_means
from .model import Clusters
from .plan import Plan

# What n_init="auto" may spend, in multiplications: a tenth of a second, or about one.
_GRAM_BUDGET, _TABLE_BUDGET = 300_000_000, 2_500_000_000
# Few whitened curves have many local minima, and many curves have few.
_STARTS_ON_GRAM, _STARTS_ON_FEW, STARTS_ON_MANY = 1000, 100, 10
# In multiplications, what it costs to compare a curve with a centre, beyond their product.
_GRAM_OVERHEAD, _TABLE_OVERHEAD = 50, 16


def n_starts(plan: Plan, n: int, size: int) -> int:
    """For "auto", as many starts as a fixed amount of arithmetic buys."""
    if plan.start is not None or plan.n_clusters == 1:
        return 1
    if plan.n_init is not None:
        return plan.n_init
    if plan.algorithm == "hartigan" and n <= core.small_sample:
        affordable = _GRAM_BUDGET // gram_start_cost(n, plan.n_clusters)
        return min(max(affordable, STARTS_ON_MANY), _STARTS_ON_GRAM)
    # Splitting and merging clusters does the work of at least half the starts.
    budget = _TABLE_BUDGET // (2 if plan.algorithm == "hartigan" else 1)
    affordable = budget // (n * plan.n_clusters * (min(n, size) + _TABLE_OVERHEAD))
    return min(max(affordable, 1), _STARTS_ON_FEW if n <= core.small_sample else STARTS_ON_MANY)


def gram_start_cost(n: int, k: int) -> int:
    """Roughly the arithmetic in one start of Hartigan's method on a Gram matrix."""
    return n * (n + _GRAM_OVERHEAD * k)


def options(plan: Plan, curves: Curves, start: Floats | None = None) -> "core.Options":
    return core.Options(
        plan.n_clusters,
        algorithm=plan.algorithm or "",
        init=plan.init,
        initial_centres=np.empty((0, 0)) if start is None else start,
        n_init=n_starts(plan, len(curves), curves.layout.size),
        max_iter=plan.max_iter,
        tol=plan.tol,
        sample_weight=curves.weights,
        seed=plan.seed,
    )


def search(
    curves: Curves, space: Space, scores: Scores | None, plan: Plan, progress: Progress
) -> Clusters:
    """Cluster curves whose weights are all positive."""
    start, k = None, plan.n_clusters
    if plan.start is not None:
        # Supplied centres may lie outside the span that the scores live in.
        start, scores = space.metric.get().embed(plan.start.rows(), space.origin), None
    table = score_table(curves, space, scores)
    found = core.search(table, options(plan, curves, start), curves.n_threads, progress)
    means = cluster_means(curves, found.members, k)
    if scores and scores.dual_terms is not None:
        terms = cluster_means(replace(curves, values=scores.dual_terms), found.members, k)
        centres = Centres(space, means, scores.to_duals(terms))
    else:
        centres = Centres.at(means, space)
    # The last word goes to the code behind `predict`, so that the two agree even on exact ties.
    medoids = np.array(core.medoids(found.labels, found.squares, k))
    return Clusters(centres, centres.assign(curves), found.inertia, found.n_iter, medoids)


def score_table(curves: Curves, space: Space, scores: Scores | None = None) -> "core.ScoreTable":
    if scores:
        table = core.ScoreTable(len(curves), scores.points.shape[1], space.magnitude)
        table.store(0, scores.points)
        return table
    metric = space.metric.get()
    table = core.ScoreTable(len(curves), metric.width, space.magnitude)
    embed = partial(metric.embed, origin=space.origin)
    curves.for_each_block(
        lambda span, block: table.store(span.start, embed(block.rows())), LEAST_PRODUCT_ROWS
    )
    return table
