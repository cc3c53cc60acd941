"""Plain statistics of a curve that do not depend on when things happen.

Nobody can read the shape features themselves, so clusters by shape are put into these words.
"""

from functools import partial

import numpy as np

from .._data.layout import Layout
from .._runtime.types import Array, Floats, Labels
from .traits import Contrasts, Difference

# The words for less and for more of each statistic.
_WORDS = [
    ("lower mean", "higher mean"),
    ("smaller deviation", "larger deviation"),
    ("lower maximum", "higher maximum"),
    ("lower minimum", "higher minimum"),
    ("lower median", "higher median"),
    ("lower change from start to end", "higher change from start to end"),
    ("smaller steepest rise", "larger steepest rise"),
    ("smaller steepest fall", "larger steepest fall"),
    ("smaller steps from point to point", "larger steps from point to point"),
    ("fewer peaks", "more peaks"),
]
# A peak stands out by this share of its curve's range. Each end is this share of the curve.
_PROMINENCE, _END = 0.05, 0.1


def shape_contrasts(rows: Array, labels: Labels, k: int, layout: Layout) -> Contrasts:
    """From a sample of flattened curves. Each statistic counts by its spread within clusters."""
    channels = layout.by_point_and_channel(rows).swapaxes(1, 2).reshape(-1, layout.grid.size)
    statistics = _statistics(channels.astype(float)).reshape(len(rows), -1)
    is_member = labels == np.arange(k)[:, np.newaxis]
    with np.errstate(invalid="ignore"):
        means = is_member @ statistics / is_member.sum(axis=1, keepdims=True)
    within, sizes = (statistics - means[labels]).std(axis=0), np.abs(statistics).max(axis=0)
    # Normalising leaves some statistics constant but for rounding, which sets nothing apart.
    varies = statistics.std(axis=0) > 1e-4 * np.maximum(sizes, 1e-1 * np.abs(rows).mean())
    deviations = np.where(varies, within + 1e-3 * sizes, np.inf)
    return Contrasts(means, deviations, partial(_greatest_statistic, layout))


def _statistics(curves: Floats) -> Floats:
    """A column for each of `_WORDS`."""
    from scipy.signal import find_peaks

    steps, n_end = np.diff(curves), max(round(_END * curves.shape[1]), 1)
    columns = [
        curves.mean(axis=1),
        curves.std(axis=1),
        curves.max(axis=1),
        curves.min(axis=1),
        np.median(curves, axis=1),
        curves[:, -n_end:].mean(axis=1) - curves[:, :n_end].mean(axis=1),
        steps.max(axis=1),
        -steps.min(axis=1),
        np.abs(steps).mean(axis=1),
        [find_peaks(curve, prominence=_PROMINENCE * np.ptp(curve))[0].size for curve in curves],
    ]
    return np.column_stack(columns)


def _greatest_statistic(layout: Layout, contrasts: Floats) -> Difference:
    at = int(np.abs(contrasts).argmax())
    channel, statistic = divmod(at, len(_WORDS))
    in_channel = f" in {layout.channel_name(channel)}" * (layout.n_channels > 1)
    return Difference(_WORDS[statistic][int(contrasts[at] > 0)] + in_channel, np.array([at]))
