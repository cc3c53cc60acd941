"""Draws a model's shape features from its training curves."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from .._data.curves import weights_or_ones
from .._data.sample import Sample
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .shape import Kind, Shape

_TAPS = 9
_HEAVY_TAPS = np.array(list(combinations(range(_TAPS), 3)))
# One channel gets each of the 84 patterns of taps three times. More convolutions cost time, and are
# no more accurate. With several channels each gets every pattern once, for as long as the
# covariance of the features stays affordable.
_CONVOLUTIONS, _MOST_CONVOLUTIONS, _FEWEST_PER_CHANNEL = 252, 2016, 4
# Few enough that many kernels share the work of each.
_DILATIONS = 12
# Thresholds and variances come from a sample, of at most so many curves and about so many values.
_MOST_SAMPLED, _SAMPLE_VALUES, _FEWEST_SAMPLED = 2048, 2**23, 64
# On steps and flat stretches a quantile is a value that recurs, and rounding must not decide there.
_CLEARANCE = 1e-12
_KINDS_IF_RAGGED = [Kind.HELD, Kind.LEVEL]
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def draw_shape(source: Sample, channel_weights: Any, is_ragged: bool) -> Shape:
    """`is_ragged` says whether the training curves differ in length."""
    layout, rng = source.source.layout, np.random.default_rng([source.seed, 1])
    weights = layout.given_weights(channel_weights)  # unit variances are balanced already
    size = min(max(_SAMPLE_VALUES // layout.size, _FEWEST_SAMPLED), _MOST_SAMPLED)
    sample = source.curves(size)
    values, ends = sample.samples()
    sample.require_finite(values)
    is_seen = (np.ptp(values, axis=0) > 2 * core.rounding_of(values[: ends[1]])) & (weights > 0)
    channels = np.flatnonzero(is_seen if is_seen.any() else weights)
    # All but the shortest tenth of the curves are longer than every kernel.
    kernels = _kernels(channels, np.quantile(np.diff(ends), 0.1, method="lower"), is_ragged, rng)
    thresholds = _thresholds(kernels, values, ends, rng)

    shape = Shape(kernels, thresholds, np.ones(thresholds.size))
    deviations = _deviations(shape(sample).rows(), weights_or_ones(sample))
    return replace(shape, scales=np.sqrt(weights)[kernels[:, 0]].repeat(2) / deviations)


def kernels_per_channel(n_channels: int) -> int:
    count = max(_CONVOLUTIONS // n_channels, len(_HEAVY_TAPS))
    return max(min(count, _MOST_CONVOLUTIONS // n_channels), _FEWEST_PER_CHANNEL)


def _kernels(channels: Array, length: int, is_ragged: bool, rng: np.random.Generator) -> Array:
    """Dilations are spread evenly in their logarithm, up to the one that spans the curve."""
    count = kernels_per_channel(channels.size)
    widest = max((length - 1) // (_TAPS - 1), 1)
    steps = (np.arange(count) * _DILATIONS // count + 0.5) / _DILATIONS
    dilations = np.round(widest**steps)
    kinds = np.resize(_KINDS_IF_RAGGED if is_ragged else [Kind.INSIDE, Kind.PADDED], count)
    if is_ragged:
        # Neighbours of one dilation and kind share most of their work.
        kinds = kinds[np.lexsort((kinds, dilations))]
    rows = []
    for channel in channels:
        orders = [rng.permutation(_HEAVY_TAPS) for _ in range(0, count, len(_HEAVY_TAPS))]
        taps = np.concatenate(orders)[:count]
        rows.append(np.column_stack([np.full(count, channel), dilations, kinds, taps]))
    return np.concatenate(rows).astype(np.int32)


def _thresholds(kernels: Array, samples: Array, ends: Array, rng: np.random.Generator) -> Floats:
    """Two quantiles of each kernel's convolution with a random curve, one from each half.

    Steps of the golden ratio spread the quantiles evenly over the kernels.
    """
    lows = (rng.random() + np.arange(len(kernels)) * _GOLDEN_RATIO) % 1 / 2
    thresholds = np.empty((len(kernels), 2))
    for at, (channel, dilation, kind, *taps) in enumerate(kernels.tolist()):
        own = rng.integers(len(ends) - 1)
        curve = samples[ends[own] : ends[own + 1], channel].astype(float)
        values = np.sort(_convolve(curve, dilation, kind, taps))
        ranks = (lows[at] + np.array([0, 0.5])) * (len(values) - 1)
        thresholds[at] = np.interp(ranks, np.arange(len(values)), values)
        thresholds[at] += _CLEARANCE * np.abs(curve).max()
    return thresholds


def _convolve(curve: Floats, dilation: int, kind: int, heavy_taps: list[int]) -> Floats:
    span = (_TAPS - 1) * dilation
    if kind == Kind.PADDED or span >= len(curve):
        first, last = curve[[0, -1]] if kind >= Kind.HELD else (0.0, 0.0)
        curve = np.concatenate([np.full(span // 2, first), curve, np.full(span // 2, last)])
    seen = np.array([curve[at : len(curve) - span + at] for at in range(0, span + 1, dilation)])
    with np.errstate(all="ignore"):
        heavy: Floats = 3 * seen[heavy_taps].sum(axis=0)
        return heavy if kind == Kind.LEVEL else heavy - seen.sum(axis=0)


def _deviations(features: Floats, weights: Floats) -> Floats:
    """Each feature's standard deviation, and infinity for a constant one."""
    offsets = features - features[0]
    shares = weights / weights.sum()
    offsets -= shares @ offsets
    deviations = np.sqrt(shares @ np.square(offsets, out=offsets))
    return np.where(deviations > 0, deviations, np.inf)
