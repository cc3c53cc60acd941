"""Runs the C++ search on curves in memory."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._centres import Centres, cluster_means
from ._checks import draw_seed, is_auto, one_of, real_number, whole_number
from ._distance.known_points import KnownPoints
from ._distance.space import LEAST_PRODUCT_ROWS, Space
from ._input.curves import Curves
from ._input.layout import MOST_CURVES, Layout
from ._input.read import in_memory, read_like
from ._memory import require_memory
from ._native import core
from ._types import Floats, Labels, Progress


@dataclass(frozen=True)
class SearchSettings:
    n_clusters: int
    algorithm: str
    init: str
    start: Floats | None
    """The supplied centres, flattened."""
    n_init: int | None
    """None stands for "auto"."""
    max_iter: int
    tol: float
    seed: int

    @classmethod
    def of(cls, estimator: Any, layout: Layout) -> "SearchSettings":
        k = whole_number("n_clusters", estimator.n_clusters)
        init, n_init, start = estimator.init, estimator.n_init, None
        if isinstance(init, str) or init is None or callable(init):
            one_of("init", init, ("k-means++", "random"), otherwise="an array of curves")
        else:
            init, start = "k-means++", _read_start(init, k, layout)
        return cls(
            k,
            one_of("algorithm", estimator.algorithm, ("hartigan", "lloyd")),
            init,
            start,
            None if is_auto(n_init) else whole_number("n_init", n_init, otherwise="'auto'"),
            whole_number("max_iter", estimator.max_iter),
            real_number("tol", estimator.tol),
            draw_seed(estimator.random_state),
        )

    def n_starts(self, n: int, size: int) -> int:
        """For "auto", as many starts as a fixed amount of arithmetic buys."""
        if self.start is not None or self.n_clusters == 1:
            return 1
        if self.n_init is not None:
            return self.n_init
        if self.algorithm == "hartigan" and n <= core.small_sample:
            return min(max(300_000_000 // gram_start_cost(n, self.n_clusters), 10), 1000)
        affordable = 2_500_000_000 // (n * self.n_clusters * (min(n, size) + 16))
        return min(max(affordable, 1), 100 if n <= core.small_sample else 10)

    def options(self, curves: Curves, n_starts: int, start: Floats | None = None) -> "core.Options":
        return core.Options(
            self.n_clusters,
            algorithm=self.algorithm,
            init=self.init,
            initial_centres=np.empty((0, 0)) if start is None else start,
            n_init=n_starts,
            max_iter=self.max_iter,
            tol=self.tol,
            sample_weight=curves.weights,
            seed=self.seed,
        )


@dataclass(frozen=True)
class Outcome:
    centres: Centres
    labels: Labels
    inertia: float
    n_iter: int


def gram_start_cost(n: int, k: int) -> int:
    """Roughly the arithmetic in one start of Hartigan's method on a Gram matrix."""
    return n * (n + 50 * k)


def _read_start(init: Any, k: int, layout: Layout) -> Floats:
    try:
        curves = in_memory(read_like(init, layout, "init"))
        curves.require_finite(curves.rows())
    except ValueError as error:
        raise ValueError(f"init is not a valid array of curves: {error}") from None
    if len(curves) != k:
        raise ValueError(f"init has {len(curves)} curves, but n_clusters={k}; give one a cluster")
    return curves.rows().astype(float)


def require_room_for_search(curves: Curves, width: int) -> None:
    n = len(curves)
    mend = "pass a Dask array, which is clustered a chunk at a time"
    # Beyond its scores, a curve needs a label and bounds in each of the starts that share a pass.
    require_memory(n * (width + 32), f"clustering {n:,} curves in memory", mend)
    if n > MOST_CURVES:
        raise ValueError(f"X has {n:,} curves, and the limit in memory is {MOST_CURVES:,}; {mend}")


def search(
    curves: Curves,
    space: Space,
    settings: SearchSettings,
    known: KnownPoints | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Cluster curves whose weights are all positive."""
    start = None
    if settings.start is not None:
        # Supplied centres may lie outside the span that the known points live in.
        start, known = space.metric.embed(settings.start, space.origin), None
    options = settings.options(curves, settings.n_starts(len(curves), curves.layout.size), start)
    k = settings.n_clusters
    points = known.points if known else None
    found = core.search(score_table(curves, space, points), options, curves.n_threads, progress)
    members = found.cut_short_at if found.cut_short_at.size else found.labels
    means = cluster_means(curves, members, k)
    if known and known.dual_terms is not None:
        terms = cluster_means(replace(curves, values=known.dual_terms), members, k)
        centres = Centres(space, means, known.to_duals(terms))
    else:
        centres = Centres.at(means, space)
    # The last word goes to the code behind `predict`, so that the two agree even on exact ties.
    return Outcome(centres, centres.assign(curves), found.inertia, found.n_iter)


def score_table(curves: Curves, space: Space, points: Floats | None = None) -> "core.ScoreTable":
    if points is not None:
        table = core.ScoreTable(len(points), points.shape[1], space.magnitude)
        table.store(0, points)
        return table
    table = core.ScoreTable(len(curves), space.metric.width, space.magnitude)
    embed = space.metric.embedder(space.origin)
    curves.for_each_block(
        lambda span, block: table.store(span.start, embed(block.rows())), LEAST_PRODUCT_ROWS
    )
    return table
