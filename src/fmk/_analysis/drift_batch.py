"""The one pass over a batch that `drift` makes: it counts every label, and keeps a few curves."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._data.curves import Curves, Source, spread_positions
from .._data.validity import skipping_invalid
from .._model.model import Model
from .._runtime.blas import serial_blas
from .._runtime.types import Array, Floats, Labels
from .._search.passes import pass_rows

# Only large changes count as drift, and a sample of this size shows those. It has about so many
# values, within these bounds on its curves.
_SAMPLE_VALUES, _FEWEST_SAMPLED, _MOST_SAMPLED = 2**20, 256, 1536
# Blocks are this many times those of a fit's pass, since each has more Python to repay.
_BLOCKS_AT_ONCE = 8


class Batch(NamedTuple):
    counts: Array
    """The number of curves in each cluster."""
    n_skipped: int
    features: Floats
    """This and the rest are of the sample."""
    labels: Labels
    squares: Floats
    is_outlier: Array
    observed_share: float


class _Blocks(NamedTuple):
    counts: Array
    """Those of the label -1 come first."""
    samples: list[tuple[Array, Array, Labels, Array]]
    """Each block's sampled curves as `Model.located` gives them, and their missing shares."""


@serial_blas
def read_batch(model: Model, curves: Source, skips_invalid: bool) -> Batch:
    size = max(model.layout.size, model.space.layout.size)
    count = min(max(_SAMPLE_VALUES // size, _FEWEST_SAMPLED), _MOST_SAMPLED)
    read_block = partial(_read_block, model, spread_positions(len(curves), count), skips_invalid)
    block_rows = _BLOCKS_AT_ONCE * pass_rows(curves.layout, 1)
    counts, samples = curves.reduce(read_block, _joined, block_rows)
    if not samples:
        raise ValueError(
            f"X has {len(curves):,} curves, and too few of them can be measured to look for drift; "
            "check the source of the curves"
        )
    prepared, features, labels, missing = map(np.concatenate, zip(*samples, strict=True))
    squares = model.centres.squared_distances(Curves(features, model.space.layout), labels)
    is_outlier = np.zeros(len(labels), bool)
    if model.detector:
        scores = model.z_scores(Curves(prepared, model.layout, curves.n_threads), labels, squares)
        is_outlier = scores.max(axis=1) > model.detector.cut
    observed_share = 1 - float(missing.mean())
    return Batch(counts[1:], int(counts[0]), features, labels, squares, is_outlier, observed_share)


def _read_block(model: Model, sampled: Array, skips_invalid: bool, block: Curves) -> _Blocks:
    if skips_invalid:
        labels = skipping_invalid(
            model.predict, model.filler is not None, np.int32, (), False, block
        )
    else:
        labels = model.predict(block)
    counts, first = np.bincount(labels + 1, minlength=model.n_clusters + 1), block.numbers[0]
    own = sampled[slice(*np.searchsorted(sampled, [first, first + len(block)]))] - first
    if not (own := own[labels[own] >= 0]).size:
        return _Blocks(counts, [])
    curves = block.take(own)
    prepared, features, own_labels = model.located(curves)
    missing = np.isnan(curves.rows()).mean(axis=1) if model.filler else np.zeros(own.size)
    for_detector = prepared.rows() if model.detector else np.empty(0)
    return _Blocks(counts, [(for_detector, features.rows(), own_labels, missing)])


def _joined(first: _Blocks, second: _Blocks) -> _Blocks:
    return _Blocks(first.counts + second.counts, first.samples + second.samples)
