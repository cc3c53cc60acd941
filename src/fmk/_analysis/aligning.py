"""The work behind `align`: from the curves as they were given to the result."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._data.curves import Curves, Input, Source, cached_rows
from .._data.grid import positions, time_kind
from .._data.layout import Layout
from .._data.ragged import RaggedCurves
from .._data.vectors import distinct
from .._read.durations import read_duration
from .._read.read import in_memory
from .._runtime.native import core
from .._runtime.progress import progress_bar
from .._runtime.types import Array, Floats, Progress
from .._runtime.warn import warn
from .._steps.gaps import gappy_positions
from .._steps.normalize import Normalizer
from .._steps.straight_lines import StraightLines
from .align_clusters import AlignmentSettings, Recordings, align_cluster


@dataclass(frozen=True)
class Alignment:
    """The result of `align`. Curves have the layout of the input.

    Attributes
    ----------
    X : ndarray of n_curves curves
        The aligned curves, in the input's units.
    templates : ndarray of n_clusters curves
        The mean of each cluster's aligned curves, in the order of `clusters`.
    shifts : ndarray of shape (n_curves,)
        How late each curve is, in the grid's units; timedeltas for a grid of times. For a warp, it
        is the mean over the curve.
    warps : ndarray of shape (n_curves, n_points)
        The aligned curve's value at ``grid[j]`` is the given curve's value at ``warps[i, j]``.
    unaligned : ndarray of n_curves curves
        The curves as they were given, with any gaps filled and any short ends held.
    labels : ndarray of shape (n_curves,)
        Each curve's cluster.
    clusters : ndarray of shape (n_clusters,)
        The distinct labels, sorted.
    grid : ndarray of shape (n_points,)
        The grid. For a list of curves of unequal length, it counts points from 0.
    """

    X: Floats
    templates: Floats
    shifts: Array
    warps: Array
    unaligned: Floats
    labels: Array
    clusters: Array
    grid: Array
    __fmk_layout__: Layout = field(repr=False)
    __fmk_stretches__: Floats = field(repr=False)
    """A column of the slopes of the warps that would only stretch each curve onto the grid."""


def alignment_of(
    given: Input,
    labels: Any,
    settings: AlignmentSettings,
    *,
    max_shift: Any,
    normalize: str | None,
    channel_weights: Any,
    has_grid: bool,
    verbose: bool,
) -> Alignment:
    """`max_shift` is as the user gave it, since only the grid can say what it means."""
    labels = _checked_labels(labels, len(given))
    is_kept = ~_is_skipped(given, labels)
    curves = _on_one_grid(given if is_kept.all() else given.take(np.flatnonzero(is_kept)))
    layout = curves.layout
    clusters, cluster_of = distinct(labels[is_kept], "labels", "curves")
    # Everything in between works on ascending times from 0.
    order = slice(None, None, -1 if layout.grid[0] > layout.grid[-1] else 1)
    recordings = _recordings(curves, order, normalize, channel_weights)
    if has_grid or given.layout.own_grid is not None:
        # The points have their times, so NaN at a curve's end is a gap like any other.
        recordings = replace(recordings, stretches=np.ones(len(curves)))
    times = recordings.times
    widest = None if max_shift is None else read_duration("max_shift", max_shift, layout.grid)
    if widest and np.inf > widest > times[-1]:
        warn(
            f"max_shift={max_shift!r} is more than the whole grid, which runs from "
            f"{layout.grid[0]} to {layout.grid[-1]}, so it limits nothing; it counts in the grid's "
            "units, and not in points"
        )
    settings = replace(settings, max_shift=widest)

    aligned, warps = np.empty_like(recordings.values), np.empty((len(curves), times.size))
    with progress_bar("aligning", verbose) as progress:
        for cluster in range(len(clusters)):
            report = partial(_report, progress, cluster, len(clusters))
            members = np.flatnonzero(cluster_of == cluster)
            name = "the curves" + f" of cluster {clusters[cluster]}" * (len(clusters) > 1)
            for some, own_times in align_cluster(recordings, members, settings, name, report):
                warps[some] = own_times
                aligned[some] = recordings.read(recordings.values, some, own_times)
    templates = np.array([aligned[cluster_of == at].mean(axis=0) for at in range(len(clusters))])
    stretches = (recordings.stretches if settings.method == "warp" else np.ones(len(curves)))[
        :, np.newaxis
    ]

    def as_given(values: Floats) -> Floats:
        ordered = (
            values[:, :, order] if layout.channels_first else values[:, :, order].swapaxes(1, 2)
        )
        return np.ascontiguousarray(ordered).reshape(len(values), *layout.shape)

    return Alignment(
        _with_skipped(as_given(aligned), is_kept),
        as_given(templates),
        _with_skipped(
            _in_grid_units((warps - times * stretches).mean(axis=1), layout.grid), is_kept
        ),
        _with_skipped(
            layout.grid[order][0] + _in_grid_units(warps[:, order], layout.grid), is_kept
        ),
        _with_skipped(as_given(recordings.values), is_kept),
        labels,
        clusters,
        layout.grid.copy(),
        layout,
        _with_skipped(stretches, is_kept),
    )


def _is_skipped(curves: Input, labels: Array) -> Array:
    is_skipped = (
        np.asarray(labels == -1) if labels.dtype.kind in "if" else np.zeros(len(labels), bool)
    )
    if is_skipped.any():
        is_skipped &= curves.fill(
            np.empty(len(curves), bool), _has_nonfinite, cached_rows(curves.layout)
        )
    if is_skipped.all():
        raise ValueError("every curve has the label -1 of a skipped one, so none is left to align")
    return is_skipped


def _has_nonfinite(block: Curves) -> Array:
    return np.asarray(~np.isfinite(block.rows()).all(axis=1))


def _with_skipped(results: Array, is_kept: Array) -> Array:
    """A row for every curve, with NaN or NaT for those that were left out."""
    if is_kept.all():
        return results
    nothing = "NaT" if results.dtype.kind in "mM" else np.nan
    everyone = np.full((len(is_kept), *results.shape[1:]), nothing, results.dtype)
    everyone[is_kept] = results
    return everyone


def _report(progress: Progress, cluster: int, n_clusters: int, share: float) -> None:
    progress((cluster + share) / n_clusters)


def _checked_labels(labels: Any, n: int) -> Array:
    checked = np.zeros(n, np.int32) if labels is None else np.array(labels)
    if checked.shape != (n,):
        raise ValueError(
            f"labels needs one value for each curve, so shape ({n},); got shape {checked.shape}. "
            "For new curves, pass model.predict(X)"
        )
    return checked


def _on_one_grid(source: Source) -> Curves:
    """Curves of unequal length are padded with NaN, on a grid that counts their points."""
    curves = in_memory(source)
    if not isinstance(curves, RaggedCurves):
        return curves
    values, ends = curves.samples()
    lengths, layout = np.diff(ends), curves.layout
    padded = np.full((len(curves), lengths.max(), layout.n_channels), np.nan)
    padded[np.arange(lengths.max()) < lengths[:, np.newaxis]] = values
    padded = padded.swapaxes(1, 2) if layout.channels_first else padded
    shape = padded.shape[1:] if len(layout.shape) == 2 else (int(lengths.max()),)
    layout = replace(layout, shape=shape, grid=np.arange(lengths.max(), dtype=float))
    return curves.with_rows(np.ascontiguousarray(padded), layout)


def _recordings(curves: Curves, order: slice, normalize: str | None, weights: Any) -> Recordings:
    layout = curves.layout
    times = positions(layout.grid[order], layout.grid[order][0])
    times = times - times[0]

    def by_channel(curves: Curves) -> Floats:
        by_point = layout.by_point_and_channel(curves.rows())[:, order]
        return np.ascontiguousarray(by_point.swapaxes(1, 2), float)

    filled = StraightLines.for_sample(curves)(curves) if gappy_positions(curves).size else curves
    is_padding = np.asarray(np.isnan(by_channel(curves)).all(axis=1))
    stretches = times[times.size - 1 - is_padding[:, ::-1].argmin(axis=1)] / times[-1]
    values = by_channel(filled)
    compared = by_channel(Normalizer.on_grid(normalize, layout)(filled)) if normalize else values
    scales = np.sqrt(layout.given_weights(weights))
    if isinstance(weights, str):
        deviations = compared.std(axis=(0, 2))
        is_constant = deviations <= core.rounding_of(compared[0].T)
        scales = 1 / np.where(is_constant, np.inf, deviations)
    # In units of the largest value, nothing that follows can overflow.
    compared = compared * scales[:, np.newaxis]
    compared /= np.abs(compared).max() or 1.0
    return Recordings(values, compared, times, stretches, curves.n_threads)


def _in_grid_units(durations: Floats, grid: Array) -> Array:
    """Seconds become timedeltas, for a grid of times."""
    if time_kind(grid) == "numbers":
        return durations
    unit, per_second = ("ns", 1e9) if np.datetime_data(grid.dtype)[0] == "ns" else ("us", 1e6)
    return np.asarray(np.round(durations * per_second).astype(f"m8[{unit}]"))
