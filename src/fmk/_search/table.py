"""Runs the C++ search on the scores of curves that are in memory, and all have a weight."""

from dataclasses import replace

import numpy as np

from .._data.curves import Curves
from .._distance.space import Space, product_rows
from .._distance.whitening import Scores
from .._runtime.native import core
from .._runtime.types import Floats, Labels, Progress
from .centres import Centres, Clusters, cluster_means
from .settings import SearchSettings

_NO_LABELS = np.empty(0, np.int32)


def search_all(
    curves: Curves,
    space: Space,
    scores: Scores | None,
    settings: SearchSettings,
    known: Labels | None,
    progress: Progress,
) -> Clusters:
    """Cluster curves that are their own sample. `known` labels, if any, are one of the starts."""
    start, k = None, settings.n_clusters
    if (first := settings.first_centres) is not None:
        # Supplied centres may lie outside the span that the scores live in.
        start, scores = space.metric.get().embed(first, space.origin), None
    found = search_table(
        score_table(curves, space, scores), curves, settings, start, known, progress
    )
    means = cluster_means(curves, found.members, k)
    if scores and scores.dual_terms is not None:
        terms = cluster_means(replace(curves, values=scores.dual_terms), found.members, k)
        centres = Centres(space, means, scores.to_duals(terms))
    else:
        centres = Centres.at(means, space)
    medoids = np.array(core.medoids(found.labels, found.squares, k))
    is_cut_short = found.n_iter == settings.max_iter and (found.members != found.labels).any()
    # The final labels come from the code behind `predict`, so that the two agree even on exact
    # ties.
    labels = centres.assign(curves)
    return Clusters(centres, labels, found.inertia, found.n_iter, medoids, bool(is_cut_short))


def search_table(
    table: "core.ScoreTable",
    curves: Curves,
    settings: SearchSettings,
    start: Floats | None = None,
    known: Labels | None = None,
    progress: Progress | None = None,
) -> "core.Solution":
    """`table` holds the scores of `curves`, and `start`, if given, those of the first centres."""
    options = core.Options(
        settings.n_clusters,
        algorithm=settings.algorithm,
        init=settings.init,
        initial_centres=np.empty((0, 0)) if start is None else start,
        n_init=settings.n_starts(len(curves), curves.layout.size),
        max_iter=settings.max_iter,
        tol=settings.tol,
        sample_weight=curves.weights,
        seed=settings.seed,
    )
    guidance = settings.polishes, settings.n_agreeing, _NO_LABELS if known is None else known
    return core.search(table, options, curves.n_threads, progress, *guidance)


def score_table(curves: Curves, space: Space, scores: Scores | None = None) -> "core.ScoreTable":
    if scores:
        table = core.ScoreTable(len(curves), scores.points.shape[1], space.magnitude)
        table.store(0, scores.points)
        return table
    table = core.ScoreTable(len(curves), space.metric.get().width, space.magnitude)
    store_scores(table, 0, curves, space)
    return table


def store_scores(table: "core.ScoreTable", first: int, curves: Curves, space: Space) -> None:
    """Project the curves, on threads, into the table's rows from `first` on."""
    metric = space.metric.get()

    def store(span: slice, block: Curves) -> None:
        table.store(first + span.start, metric.embed(block.rows(), space.origin))

    curves.for_each_block(store, product_rows(curves.layout))
