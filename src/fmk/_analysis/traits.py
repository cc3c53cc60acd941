"""Words for the stretch of a curve over which a cluster differs most from the others."""

import numpy as np

from .._data.grid import is_cycle
from .._data.layout import Layout
from .._runtime.types import Array, Floats


def trait(label: int, means: Floats, sizes: Array, separation: Floats, layout: Layout) -> str:
    """`means` has a flattened curve for each cluster, and `separation` is flattened too."""
    others = sizes * (np.arange(len(sizes)) != label)
    if not (sizes[label] and others.any() and separation.any()):
        return ""
    is_known, known = ~np.isnan(means), np.nan_to_num(means)
    with np.errstate(all="ignore"):
        rest, overall = (shares @ known / (shares @ is_known) for shares in (others, sizes))
        between = sizes @ (is_known * (known - overall) ** 2)
        # The difference from the other clusters, in standard deviations of all the curves.
        contrasts = (means[label] - rest) * np.sqrt(separation / between)
    contrasts[~np.isfinite(contrasts)] = 0
    return stretch_in_words(contrasts, means[label], rest, layout)


def stretch_in_words(contrasts: Floats, own: Floats, rest: Floats, layout: Layout) -> str:
    """Say where the flattened curve `own` differs most from `rest`, going by `contrasts`."""
    contrasts, own, rest = layout.by_point_and_channel(np.array([contrasts, own, rest]))
    if not contrasts.any():
        return ""
    channel = int(np.abs(contrasts).max(axis=0).argmax())
    points = _stretch(contrasts[:, channel], is_cycle(layout.grid))
    direction = "higher" if contrasts[points[0], channel] > 0 else "lower"
    values = f"{own[points, channel].mean():.4g} against {rest[points, channel].mean():.4g}"
    return f"{direction} {place(layout, channel, points)}: {values}"


def place(layout: Layout, channel: int, points: Array) -> str:
    in_channel = f"in {layout.channel_name(channel)} " * (layout.n_channels > 1)
    if len(points) == layout.grid.size:
        return f"{in_channel}throughout"
    ends = points[[0, -1]] if layout.grid[0] < layout.grid[-1] else points[[-1, 0]]
    first, last = map(layout.point_name, ends)
    return in_channel + (f"at {first}" if len(points) == 1 else f"from {first} to {last}")


def _stretch(contrasts: Floats, wraps: bool) -> Array:
    """The run of points with the greatest summed contrast, among those above half the peak.

    On a cycle, such as a day, a run may go on from the last point to the first.
    """
    signs = np.sign(contrasts) * (np.abs(contrasts) >= np.abs(contrasts).max() / 2)
    runs = np.split(np.arange(signs.size), np.flatnonzero(np.diff(signs)) + 1)
    if wraps and len(runs) > 1 and signs[0] == signs[-1]:
        runs = [np.concatenate([runs[-1], runs[0]]), *runs[1:-1]]
    return max(runs, key=lambda run: signs[run[0]] * contrasts[run].sum())
