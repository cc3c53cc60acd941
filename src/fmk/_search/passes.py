"""Passes over curves that the kernel cannot read in place. Each block runs the same kernel."""

import operator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data.curves import Curves, Source
from .._data.layout import Layout
from .._data.sample import Sample
from .._distance.moments import naming_non_finite, summed_moments
from .._distance.space import product_rows
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels

# A block of this size outweighs the cost of handing it to a thread.
_BLOCK_VALUES = 2**19


class Pass(NamedTuple):
    """The curves' labels under some centres, and each cluster's sums."""

    labels: Labels
    margins: Array
    """How much nearer each curve is to its centre than to the next, in arbitrary units."""
    remoteness: Array
    """A random estimate of each curve's squared distance to its centre, if probes were given."""
    offsets: Floats
    """For each cluster, the weighted sum of its curves' differences from its centre."""
    weights: Floats
    """The total weight of each cluster."""


class Answers:
    """What the kernel's fit asks of a source, such as a Dask array, that is not a plain array.

    Only the arrays of a request travel to Dask's workers.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample, self._source = sample, sample.source
        self.size, self.width = len(sample.source), sample.source.layout.size

    def take(self, positions: Array) -> Array:
        return self._sample.take(positions).rows()

    def moments(self, *request: Any) -> tuple[Floats, Floats, Floats]:
        return summed_moments(self._source, *request)

    def run_pass(self, origin: Floats, centres: Floats, duals: Floats, probes: Floats) -> Pass:
        return run_pass(self._source, origin, centres, duals, probes)

    def squares(self, *request: Any) -> Floats:
        measure = partial(_block_squares, request)
        return self._source.fill(np.empty(self.size), measure, product_rows(self._source.layout))


def pass_rows(layout: Layout, k: int) -> int:
    """The number of curves in a block of a pass. It outweighs the sums of k clusters too."""
    return max(_BLOCK_VALUES // layout.size, 4 * k)


def run_pass(
    curves: Source, origin: Floats, centres: Floats, duals: Floats, probes: Floats | None = None
) -> Pass:
    """Assign every curve, and sum each cluster. `probes` are the directions of `remoteness`."""
    request = origin, centres, duals, np.empty((0, 0)) if probes is None else probes
    if isinstance(curves, Curves) and curves.is_native:
        found = _block_pass(request, curves)  # whose own threads share the work more evenly
    else:
        block_rows = pass_rows(curves.layout, len(centres))
        found = curves.reduce(partial(_block_pass, request), _joined, block_rows)
    labels, margins, remoteness = map(np.concatenate, found[:3])
    return Pass(labels, margins, remoteness, *found[3:])


def _block_pass(request: tuple[Floats, ...], block: Curves) -> tuple[Any, ...]:
    """The results for each curve are in lists, so that adding two such tuples joins them."""
    with naming_non_finite(block):
        found = core.block_pass(block.rows(), block.weights, *request, block.n_threads)
    return *([values] for values in found[:3]), *found[3:]


def _joined(first: tuple[Any, ...], second: tuple[Any, ...]) -> tuple[Any, ...]:
    with np.errstate(all="ignore"):
        return tuple(map(operator.add, first, second))


def _block_squares(request: tuple[Any, ...], block: Curves) -> Floats:
    return core.block_squares(block.rows(), *request, block.n_threads)
