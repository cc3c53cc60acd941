"""Lloyd's algorithm on a Dask array. Tasks keep no state, so a lost one is simply run again."""

import operator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._distance.space import LEAST_PRODUCT_ROWS, Space
from .._input.curves import Curves, Source, weights_or_ones
from .._input.sampling import sample_at, sample_indices
from .._runtime.memory import require_memory
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels, Progress
from .centres import Centres, cluster_means
from .chunked_sums import ClusterSums, sums_by_nearest, without_empty_clusters
from .model import Clusters
from .plan import Plan
from .search import STARTS_ON_MANY, n_starts, options, score_table

# A sample of at most 64 MB, on which a start takes a fraction of a second.
_SAMPLE_VALUES, _MOST_SAMPLED = 2**23, 32_768
_CONTENDER_MARGIN = 0.01


@dataclass
class _Run:
    centres: Centres
    sums: ClusterSums
    """Of the curves nearest to `centres`."""
    n_iter: int = 1
    is_last_pass: bool = False


def search_chunks(curves: Source, space: Space, plan: Plan, progress: Progress) -> Clusters:
    require_memory(len(curves), "holding labels_", "fit on a subset, and predict the rest lazily")
    least_shift = plan.tol and plan.tol * _total_variance(curves, space)
    starts = [Centres.at(rows, space) for rows in _starts(curves, space, plan)]
    active = runs = list(map(_Run, starts, sums_by_nearest(curves, starts)))
    while active:
        for run in active:
            _update(run, curves, plan.max_iter, least_shift)
        passed = sums_by_nearest(curves, [run.centres for run in active])
        active = [run for run, sums in zip(active, passed, strict=True) if _goes_on(run, sums)]
        progress(1 - len(active) / len(runs))

    best = _best(runs, curves)
    blocks = curves.reduce(partial(_label_block, best.centres), operator.add, LEAST_PRODUCT_ROWS)
    labels, inertias, nearest, squares = map(np.concatenate, zip(*blocks, strict=True))
    medoids = nearest[core.medoids(labels[nearest], squares, plan.n_clusters)]
    return Clusters(best.centres, labels, float(inertias.sum()), best.n_iter, medoids)


def _starts(curves: Source, space: Space, plan: Plan) -> list[Floats]:
    """Run each start to its end on a sample, which leaves the full passes little to do."""
    if plan.start is not None:
        return [plan.start.rows().astype(float)]
    size = max(min(_MOST_SAMPLED, _SAMPLE_VALUES // curves.layout.size), 16 * plan.n_clusters)
    rng = np.random.default_rng(plan.seed)
    sample = sample_at(curves, sample_indices(curves, size, rng))
    count = plan.n_init or min(n_starts(plan, len(sample), curves.layout.size), STARTS_ON_MANY)
    table = score_table(sample, space)
    found = [
        core.search(table, options(replace(plan, seed=seed, n_init=1), sample), sample.n_threads)
        for seed in rng.integers(2**63, size=count).tolist()
    ]
    unclustered = core.search(table, options(replace(plan, n_clusters=1), sample), 1)
    bar = _contender_bar(min(run.inertia for run in found), unclustered.inertia)
    contenders = {_partition_key(run.labels): run.labels for run in found if run.inertia <= bar}
    return [cluster_means(sample, labels, plan.n_clusters) for labels in contenders.values()]


def _contender_bar(least_inertia: float, total: float) -> float:
    """A start that is far behind will not catch up, and is usually the slowest to converge.

    Noise that no clustering removes can swell the inertia until every start looks close. So the
    margin is a share of the sum of squares between clusters, where that is the smaller.
    """
    between = max(total - least_inertia, 0.0)
    return least_inertia + _CONTENDER_MARGIN * min(least_inertia, between)


def _partition_key(labels: Labels) -> bytes:
    """Equal for labels that differ only in their numbering."""
    _, first_members, clusters = np.unique(labels, return_index=True, return_inverse=True)
    return first_members[clusters].tobytes()


def _update(run: _Run, curves: Source, max_iter: int, least_shift: float) -> None:
    """Move the centres to their means. A run that must stop still gets one more assignment."""
    old, space = run.centres, run.centres.space
    sums = without_empty_clusters(run.sums, old, curves)
    rows, full = old.rows.copy(), sums.counts > 0
    rows[full] = space.origin + sums.offsets[full] / sums.weights[full, np.newaxis]
    run.centres = Centres.at(rows, space)
    shift = np.einsum("ij,ij", rows - old.rows, run.centres.duals - old.duals)
    run.is_last_pass = run.n_iter == max_iter or (least_shift > 0 and shift < least_shift)


def _goes_on(run: _Run, sums: ClusterSums) -> bool:
    """Take in a pass. Equal sums, to the bit, mean that no label changed."""
    run.n_iter += not run.is_last_pass
    is_done = run.is_last_pass or sums.equals(run.sums)
    run.sums = sums
    return not is_done


def _best(runs: list[_Run], curves: Source) -> _Run:
    """The sums give each inertia up to one constant. Only a close call needs a further pass."""
    explained = np.array([_explained(run) for run in runs])
    close = [
        run for run, e in zip(runs, explained, strict=True) if e >= explained.max() - 1e-12 * abs(e)
    ]
    return close[0] if len(close) == 1 else min(close, key=lambda run: run.centres.inertia(curves))


def _explained(run: _Run) -> float:
    offsets = run.centres.rows - run.centres.space.origin
    pulls = 2 * run.sums.offsets - run.sums.weights[:, np.newaxis] * offsets
    return float((pulls * run.centres.duals).sum())


def _label_block(centres: Centres, block: Curves) -> list[tuple[Labels, Floats, Array, Floats]]:
    """Labels, inertia, and the block's medoids with their squared distances.

    It is a list of one, so that adding the blocks' results joins them in order.
    """
    block = block.loaded()
    labels = centres.assign(block)
    squares = centres.squared_distances(block, labels)
    weights = weights_or_ones(block)
    at = np.flatnonzero(weights)
    if at.size:
        at = at[np.unique(core.medoids(labels[at], squares[at], len(centres.rows)))]
    inertia = (squares * weights).sum(keepdims=True)
    return [(labels, inertia, at + block.numbers[0], squares[at])]


def _total_variance(curves: Source, space: Space) -> float:
    weight = curves.weights.sum() if curves.weights.size else len(curves)
    return Centres.at(space.origin[np.newaxis], space).inertia(curves) / float(weight)
