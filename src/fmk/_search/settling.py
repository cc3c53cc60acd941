"""Takes centres that are nearly right to a true fixed point of Lloyd's algorithm on all the curves.

Only curves near a border can change their label. So between two full passes, Lloyd's algorithm runs
on a working set of such curves, while the others stay frozen, as in LIBSVM's shrinking.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._data.curves import Curves, Source, count_weighted, weighted_positions, weights_or_ones
from .._distance.space import Space, product_rows
from .._runtime.memory import require_memory
from .._runtime.native import core
from .._runtime.types import Array, Floats, Progress
from .centres import Centres
from .passes import Pass, run_pass
from .settings import SearchSettings
from .table import search_scores

# The working set has so many curves for each label that changed, and twice as many in each round.
_WORKING_PER_CHANGE = 16
_LEAST_WORKING = 256
# Its values number at most this share of all the curves', within these bounds: 32 MB and 256 MB.
_MOST_WORKING_SHARE = 1 / 32
_WORKING_VALUES = (2**22, 2**25)
# It is held as curves, as the scores of this round and of the last, and in the search's table.
_WORKING_COPIES = 4


class _WorkingScores:
    """Keeps the scores of the last working set, since most of its curves are in the next one."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._positions, self._points = (
            np.empty(0, np.intp),
            np.empty((0, space.metric.get().width)),
        )

    def of(self, positions: Array, working: Curves) -> Floats:
        is_known = np.isin(positions, self._positions, assume_unique=True)
        points = np.empty((len(positions), self._points.shape[1]))
        points[is_known] = self._points[np.searchsorted(self._positions, positions[is_known])]
        points[~is_known] = self._space.embed(working.take(np.flatnonzero(~is_known)))
        self._positions, self._points = positions, points
        return points


def settle(
    curves: Source, first: Pass, n_changed: float, settings: SearchSettings, progress: Progress
) -> tuple[Pass, int, bool]:
    """Return the last pass, the number of updates, and whether `max_iter` cut them short.

    `n_changed` estimates how many labels the first update is going to change.
    """
    current, space = first, first.centres.space
    scores = _WorkingScores(space)
    least_shift = settings.tol * space.magnitude**2
    for n_updates in range(1, settings.max_iter + 1):
        current = _without_empty_clusters(curves, current)
        if not settings.is_plain:
            size = _working_size(curves, n_changed, n_updates)
            current = _after_working_set(curves, current, size, settings, scores)
        previous, current = current, run_pass(curves, Centres.at(current.means(), space))
        has_changed = current.labels != previous.labels
        if curves.weights.size:
            has_changed &= curves.weights > 0
        n_changed = int(np.count_nonzero(has_changed))
        progress(1 - math.log1p(n_changed) / math.log1p(len(curves)))
        if not n_changed or _squared_shift(previous.centres, current.centres) < least_shift:
            # As in a table's search, the pass that finds nothing to change counts too.
            return current, min(n_updates + (not n_changed), settings.max_iter), False
    return current, settings.max_iter, True


def _squared_shift(old: Centres, new: Centres) -> float:
    return abs(float(np.vdot(new.rows - old.rows, new.duals - old.duals)))


def _working_size(curves: Source, n_changed: float, n_rounds: int) -> int:
    most_values = np.clip(_MOST_WORKING_SHARE * len(curves) * curves.layout.size, *_WORKING_VALUES)
    wanted = _WORKING_PER_CHANGE * n_changed * 2.0 ** min(n_rounds - 1, 32)
    return int(max(min(wanted, most_values / curves.layout.size), _LEAST_WORKING))


def _after_working_set(
    curves: Source, current: Pass, size: int, settings: SearchSettings, scores: _WorkingScores
) -> Pass:
    """Run Lloyd's algorithm to its end on the `size` curves that are nearest to a border.

    The frozen curves of a cluster act as one heavy curve at their mean.
    """
    # The size depends on how much the clusters overlap, so the fit's first estimate lacks it.
    purpose = f"settling the {size:,} curves near the clusters' borders"
    mend = "fit fewer curves and predict the rest"
    require_memory(_WORKING_COPIES * size * curves.layout.size, purpose, mend)
    positions = least_among_weighted(current.margins, size, curves)
    working, space = curves.take(positions), current.centres.space
    working_offsets, working_weights = current.sums_of(working, current.labels[positions])
    frozen_weights = current.weights - working_weights
    frozen = np.flatnonzero(frozen_weights > 1e-9 * current.weights)
    frozen_offsets = (current.offsets - working_offsets)[frozen]
    frozen_offsets /= frozen_weights[frozen, np.newaxis]

    embed = partial(space.metric.get().embed, origin=space.origin)
    points = scores.of(positions, working)
    table = core.ScoreTable(len(points) + frozen.size, points.shape[1], space.magnitude)
    table.store(0, points)
    table.store(len(points), embed(current.centres.rows[frozen] + frozen_offsets))
    weights = np.concatenate([weights_or_ones(working), frozen_weights[frozen]])
    lloyd = replace(settings, algorithm="lloyd")
    labels = search_scores(
        table, weights, 1, curves.n_threads, lloyd, embed(current.means())
    ).members
    if not np.array_equal(labels[len(working) :], frozen):
        return current  # frozen curves want to move too, which takes a full pass
    return current.relabelled(positions, working, labels[: len(working)])


def _without_empty_clusters(curves: Source, current: Pass) -> Pass:
    """Give each empty cluster the curve that is furthest from its centre, as the kernel does."""
    if current.weights.all():
        return current
    centres, k = current.centres, len(current.weights)
    squares = curves.fill(
        np.empty(len(curves)), centres.nearest_squares, product_rows(curves.layout)
    )
    furthest = least_among_weighted(-squares, k, curves)
    furthest = furthest[np.argsort(-squares[furthest], kind="stable")]
    # A curve that is on its centre, but for the rounding left by averaging copies, stays there.
    furthest = furthest[squares[furthest] > (1e-12 * centres.space.magnitude) ** 2]
    counts = np.bincount(current.labels[weighted_positions(curves)], minlength=k).astype(float)
    moves = sorted((furthest[at], to) for at, to in core.refills(current.labels[furthest], counts))
    if not moves:
        return current
    positions, labels = np.array(moves).T
    return current.relabelled(positions, curves.take(positions), labels.astype(np.int32))


def least_among_weighted(values: Array, count: int, curves: Source) -> Array:
    """The ascending positions of the `count` least values, among curves whose weight is above 0."""
    if count >= count_weighted(curves):
        return weighted_positions(curves)
    if curves.weights.size:
        values = np.where(curves.weights > 0, values, np.nan)  # which sorts last
    return np.sort(np.argpartition(values, count - 1)[:count])
