"""Lloyd's algorithm on a Dask array. Tasks keep no state, so a lost one is simply run again."""

import operator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._centres import Centres, cluster_means
from .._distance.space import LEAST_PRODUCT_ROWS, Space
from .._input.curves import Curves, Source
from .._memory import require_memory
from .._native import core
from .._sampling import sample_indices
from .._search import Outcome, SearchSettings, score_table
from .._types import Floats, Labels, Progress
from .chunks import ChunkedCurves

_SAMPLE_VALUES = 2**23
_MOST_SAMPLED = 32_768
_CONTENDER_MARGIN = 0.01
_PASS_BLOCK_ROWS = 4096


@dataclass
class _Run:
    centres: Centres
    sums: Floats
    """A row a cluster: its summed offset from the origin, then its weight and its count."""
    n_iter: int = 0
    is_last_pass: bool = False
    is_done: bool = False


def search_chunks(
    curves: Source, space: Space, settings: SearchSettings, progress: Progress
) -> Outcome:
    assert isinstance(curves, ChunkedCurves)
    require_memory(len(curves), "holding labels_", "fit on a subset, and predict the rest lazily")
    runs = [_Run(Centres.at(rows, space), np.empty(0)) for rows in _starts(curves, space, settings)]
    least_shift = settings.tol and settings.tol * _total_variance(curves, space)
    while active := [run for run in runs if not run.is_done]:
        for run, sums in zip(active, _shared_pass(curves, active), strict=True):
            _advance(run, sums, curves, settings.max_iter, least_shift)
        progress(1 - len(active) / len(runs))

    best = _best(runs, curves)
    parts = curves.reduce(partial(_label_block, best.centres), operator.add, LEAST_PRODUCT_ROWS)
    labels = np.concatenate([labels for labels, _ in parts])
    return Outcome(best.centres, labels, float(np.sum([part[1] for part in parts])), best.n_iter)


def _starts(curves: ChunkedCurves, space: Space, settings: SearchSettings) -> list[Floats]:
    """Run each start to its end on a sample, which leaves the full passes little to do."""
    if settings.start is not None:
        return [settings.start]
    size = max(min(_MOST_SAMPLED, _SAMPLE_VALUES // curves.layout.size), 16 * settings.n_clusters)
    rng = np.random.default_rng(settings.seed)
    sample = curves.take(sample_indices(curves, size, rng))
    if curves.weights.size and len(sample) < np.count_nonzero(curves.weights):
        sample = replace(sample, weights=np.empty(0))  # the draw has already favoured the heavy
    n_starts = settings.n_init or min(settings.n_starts(len(sample), curves.layout.size), 10)
    table = score_table(sample, space, settings.n_clusters)
    found = [
        core.search(table, replace(settings, seed=seed).options(sample, 1), sample.n_threads)
        for seed in rng.integers(2**63, size=n_starts).tolist()
    ]
    # A start that is far behind will not catch up, and is usually the slowest to converge.
    bar = min(run.inertia for run in found) * (1 + _CONTENDER_MARGIN)
    contenders = {_partition_key(run.labels): run.labels for run in found if run.inertia <= bar}
    return [cluster_means(sample, labels, settings.n_clusters) for labels in contenders.values()]


def _partition_key(labels: Labels) -> bytes:
    """Equal for labels that differ only in their numbering."""
    _, first_members, clusters = np.unique(labels, return_index=True, return_inverse=True)
    return first_members[clusters].tobytes()


def _shared_pass(curves: ChunkedCurves, runs: list[_Run]) -> Floats:
    rows = np.concatenate([run.centres.rows for run in runs])
    duals = np.concatenate([run.centres.duals for run in runs])
    k = len(rows) // len(runs)
    of_block = partial(_block_sums, runs[0].centres.space.origin, rows, duals, k)
    sums: Floats = curves.reduce(of_block, operator.add, _PASS_BLOCK_ROWS)
    return sums.reshape(len(runs), k, -1)


def _block_sums(origin: Floats, rows: Floats, duals: Floats, k: int, block: Curves) -> Floats:
    return np.column_stack(core.sum_by_nearest(block.rows(), block.weights, origin, rows, duals, k))


def _advance(
    run: _Run, sums: Floats, curves: ChunkedCurves, max_iter: int, least_shift: float
) -> None:
    """The update step. Equal sums, to the bit, mean that no label changed."""
    run.n_iter += not run.is_last_pass
    run.is_done = run.is_last_pass or np.array_equal(sums, run.sums)
    run.sums = sums
    if run.is_done:
        return
    old, space = run.centres, run.centres.space
    filled = sums if sums[:, -1].all() else _fill_empty_clusters(sums, old, curves)
    rows, full = old.rows.copy(), filled[:, -1] > 0
    rows[full] = space.origin + filled[full, :-2] / filled[full, -2:-1]
    run.centres = Centres.at(rows, space)
    shift = np.einsum("ij,ij", rows - old.rows, run.centres.duals - old.duals)
    run.is_last_pass = run.n_iter == max_iter or (least_shift > 0 and shift < least_shift)


def _fill_empty_clusters(sums: Floats, centres: Centres, curves: ChunkedCurves) -> Floats:
    """Each empty cluster takes the curve furthest from its centre, unless that curve is alone."""
    sums, k = sums.copy(), len(sums)
    furthest = curves.reduce(
        partial(_furthest, centres), partial(_merge_furthest, k), LEAST_PRODUCT_ROWS
    )
    empty = np.flatnonzero(sums[:, -1] == 0).tolist()
    for _, label, share in furthest:
        if empty and sums[label, -1] > 1:
            sums[label] -= share
            sums[empty.pop(0)] = share
    return sums


_Candidate = tuple[float, int, Floats]


def _furthest(centres: Centres, block: Curves) -> list[_Candidate]:
    """The block's furthest curves: squared distance, label, and share in the cluster's sums."""
    labels, rows = centres.assign(block), block.rows()
    weights = block.weights if block.weights.size else np.ones(len(block))
    squares = centres.squared_distances(block, labels)
    floor = (1e-12 * centres.space.magnitude) ** 2  # the rounding left by averaging copies
    order = np.argsort(-squares * (weights > 0), kind="stable")[: len(centres.rows)]
    return [
        (
            squares[i],
            labels[i],
            np.append(weights[i] * (rows[i] - centres.space.origin), [weights[i], 1]),
        )
        for i in order
        if squares[i] > floor and weights[i] > 0
    ]


def _merge_furthest(k: int, one: list[_Candidate], other: list[_Candidate]) -> list[_Candidate]:
    return sorted(one + other, key=lambda candidate: -candidate[0])[:k]


def _best(runs: list[_Run], curves: ChunkedCurves) -> _Run:
    """The sums give each inertia up to one constant. Only a close call needs a further pass."""
    explained = np.array([_explained(run) for run in runs])
    close = [
        run for run, e in zip(runs, explained, strict=True) if e >= explained.max() - 1e-12 * abs(e)
    ]
    return close[0] if len(close) == 1 else min(close, key=lambda run: run.centres.inertia(curves))


def _explained(run: _Run) -> float:
    offsets = run.centres.rows - run.centres.space.origin
    return float(((2 * run.sums[:, :-2] - run.sums[:, -2:-1] * offsets) * run.centres.duals).sum())


def _label_block(centres: Centres, block: Curves) -> list[tuple[Labels, float]]:
    labels = centres.assign(block)
    return [(labels, centres.block_inertia(block, labels))]


def _total_variance(curves: ChunkedCurves, space: Space) -> float:
    weight = curves.weights.sum() if curves.weights.size else len(curves)
    return Centres.at(space.origin[np.newaxis], space).inertia(curves) / float(weight)
