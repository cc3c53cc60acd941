"""Takes centres that are nearly right to a true fixed point of Lloyd's algorithm on all the curves.

Only curves near a border can change their label. So between two full passes, Lloyd's algorithm runs
on a working set of such curves, while the others stay frozen, as in LIBSVM's shrinking.
"""

import math

import numpy as np

from .._data.curves import Source, count_weighted, weighted_positions
from .._distance.space import Space, product_rows
from .._runtime.native import core
from .._runtime.types import Array, Progress
from .centres import Centres
from .passes import Pass, run_pass
from .settings import SearchSettings
from .table import score_table, store_scores

# The working set has so many curves for each label that changed, and twice as many in each round.
_WORKING_PER_CHANGE = 16
_LEAST_WORKING = 256
# Its values number at most this share of all the curves', within these bounds: 32 MB and 256 MB.
_MOST_WORKING_SHARE = 1 / 32
_WORKING_VALUES = (2**22, 2**25)


class _WorkingSet:
    """The curves that have been near a border. The kernel keeps their scores and their bounds."""

    def __init__(self, curves: Source, space: Space, positions: Array) -> None:
        self._curves, self._space, self.positions = curves, space, positions
        self._table = score_table(curves.take(positions), space)
        self._kernel = core.WorkingSet(self._table)

    def lacks(self, positions: Array) -> Array:
        is_held = np.zeros(len(self._curves), bool)
        is_held[self.positions] = True
        return np.asarray(positions[~is_held[positions]])

    def add(self, positions: Array) -> None:
        if positions.size:
            self._table.extend(positions.size)
            store_scores(
                self._table, self.positions.size, self._curves.take(positions), self._space
            )
            self.positions = np.concatenate([self.positions, positions])

    def settled(self, current: Pass, max_iter: int) -> Pass:
        """The pass after Lloyd's algorithm has run to its end on these curves alone."""
        curves, before = self._curves, current.labels[self.positions]
        weights = curves.weights[self.positions] if curves.weights.size else curves.weights
        means = self._space.metric.get().embed(current.means(), self._space.origin)
        labels = self._kernel.settle(
            before, weights, means, current.weights, max_iter, curves.n_threads
        )
        moved = np.flatnonzero(labels != before)
        if not moved.size:
            return current
        moved = moved[np.argsort(self.positions[moved])]
        positions = self.positions[moved]
        return current.relabelled(positions, curves.take(positions), labels[moved])


def settle(
    curves: Source, first: Pass, n_changed: float, settings: SearchSettings, progress: Progress
) -> tuple[Pass, int, bool]:
    """Return the last pass, the number of updates, and whether `max_iter` cut them short.

    `n_changed` estimates how many labels the first update is going to change.
    """
    current, space = first, first.centres.space
    working = None
    least_shift = settings.tol * space.magnitude**2
    for n_updates in range(1, settings.max_iter + 1):
        current = _without_empty_clusters(curves, current)
        if not settings.is_plain:
            size = _working_size(curves, n_changed, n_updates)
            working = _with_nearest_to_borders(working, curves, current, size)
            current = working.settled(current, settings.max_iter)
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


def _most_working(curves: Source) -> int:
    least, most = _WORKING_VALUES
    values = min(max(_MOST_WORKING_SHARE * len(curves) * curves.layout.size, least), most)
    return max(int(values / curves.layout.size), _LEAST_WORKING)


def _working_size(curves: Source, n_changed: float, n_rounds: int) -> int:
    wanted = _WORKING_PER_CHANGE * n_changed * 2.0 ** min(n_rounds - 1, 32)
    return int(max(min(wanted, _most_working(curves)), _LEAST_WORKING))


def _with_nearest_to_borders(
    working: _WorkingSet | None, curves: Source, current: Pass, size: int
) -> _WorkingSet:
    """Add the `size` curves with the least margins. A set that would overflow starts afresh."""
    positions = least_among_weighted(current.margins, size, curves)
    if working is not None:
        new = working.lacks(positions)
        if working.positions.size + new.size <= _most_working(curves):
            working.add(new)
            return working
    return _WorkingSet(curves, current.centres.space, positions)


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
