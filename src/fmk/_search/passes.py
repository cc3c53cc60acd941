"""One pass of Lloyd's algorithm over raw curves. It needs no projection, and keeps no state."""

import operator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._data.curves import Curves, Source
from .._data.layout import Layout
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels
from .centres import Centres

# A block of this size outweighs the cost of handing it to a thread.
_BLOCK_VALUES = 2**19


@dataclass(frozen=True)
class Pass:
    """The curves' labels under some centres, and each cluster's sums."""

    centres: Centres
    labels: Labels
    margins: Array
    """How much nearer each curve is to its centre than to the next, in arbitrary units."""
    remoteness: Array
    """A random estimate of each curve's squared distance to its centre, if probes were given."""
    offsets: Floats
    """For each cluster, the weighted sum of its curves' differences from its centre."""
    weights: Floats
    """The total weight of each cluster."""

    def means(self) -> Floats:
        """The mean curve of each cluster. An empty cluster keeps its centre."""
        divisors = np.where(self.weights > 0, self.weights, np.inf)[:, np.newaxis]
        return np.asarray(self.centres.rows + self.offsets / divisors)

    def sums_of(self, curves: Curves, labels: Labels) -> tuple[Floats, Floats]:
        """What these curves would add to `offsets` and `weights` under these labels."""
        return core.sum_by_label(curves.rows(), curves.weights, labels, self.centres.rows, 1)

    def relabelled(self, positions: Array, curves: Curves, labels: Labels) -> "Pass":
        """The same pass, after the curves at `positions` have moved to the clusters `labels`."""
        lost_offsets, lost_weights = self.sums_of(curves, self.labels[positions])
        won_offsets, won_weights = self.sums_of(curves, labels)
        all_labels = self.labels.copy()
        all_labels[positions] = labels
        offsets = self.offsets - lost_offsets + won_offsets
        weights = self.weights - lost_weights + won_weights
        return replace(self, labels=all_labels, offsets=offsets, weights=weights)


class _Blocks(NamedTuple):
    """The results for a run of blocks. The lists have an array for each block."""

    labels: list[Labels]
    margins: list[Array]
    remoteness: list[Array]
    offsets: Floats
    weights: Floats


def pass_rows(layout: Layout, k: int) -> int:
    """The number of curves in a block of a pass. It outweighs the sums of k clusters too."""
    return max(_BLOCK_VALUES // layout.size, 4 * k)


def run_pass(curves: Source, centres: Centres, probes: Floats | None = None) -> Pass:
    """Assign every curve, and sum each cluster. `probes` are the directions of `remoteness`."""
    probes = np.empty((0, curves.layout.size)) if probes is None else probes
    # Only these arrays travel to Dask's workers, and not the metric.
    process_block = partial(
        _pass_over_block, centres.space.origin, centres.rows, centres.duals, probes
    )
    if isinstance(curves, Curves) and curves.is_native:
        found = process_block(curves)  # whose own threads share the work more evenly
    else:
        found = curves.reduce(process_block, _joined, pass_rows(curves.layout, len(centres.rows)))
    labels, margins, remoteness = map(np.concatenate, found[:3])
    return Pass(centres, labels, margins, remoteness, found.offsets, found.weights)


def _pass_over_block(
    origin: Floats, centres: Floats, duals: Floats, probes: Floats, block: Curves
) -> _Blocks:
    labels, margins, remoteness, offsets, weights = core.assign_and_sum(
        block.rows(), block.weights, origin, centres, duals, probes, block.n_threads
    )
    if labels.min() < 0:
        raise block.non_finite_error()
    return _Blocks([labels], [margins], [remoteness], offsets, weights)


def _joined(first: _Blocks, second: _Blocks) -> _Blocks:
    with np.errstate(all="ignore"):
        return _Blocks(*map(operator.add, first, second))
