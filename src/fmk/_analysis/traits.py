"""Words for what sets each cluster apart: from all the others, and from its nearest neighbour."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._data.grid import is_cycle
from .._data.layout import Layout
from .._runtime.types import Array, Floats


class Difference(NamedTuple):
    words: str
    positions: Array
    """Those of the values that the words are about."""

    def in_words(self, own: Floats, other: Floats) -> str:
        ours, theirs = own[self.positions].mean(), other[self.positions].mean()
        return f"{self.words}: {ours:.4g} against {theirs:.4g}"


class Contrasts(NamedTuple):
    """Some values that every curve has, in terms of which clusters are told apart."""

    means: Floats
    """A row of those values for each cluster."""
    deviations: Floats
    """The unit in which each value's differences are weighed."""
    greatest: Callable[[Floats], Difference]
    """Picks the greatest of a row of differences in those units."""

    @classmethod
    def along_curves(
        cls, means: Floats, separation: Floats, sizes: Array, layout: Layout
    ) -> "Contrasts":
        """The values are the points of the flattened curves."""
        with np.errstate(all="ignore"):
            between = sizes @ np.nan_to_num(means - _pooled(means, sizes)) ** 2
            deviations = np.sqrt(between / separation)
        return cls(means, deviations, partial(_greatest_stretch, layout))

    def trait(self, label: int, sizes: Array, neighbours: list[int]) -> str:
        """`neighbours` are the other clusters, the nearest first."""
        own = self.means[label]
        rest = _pooled(self.means, sizes * (np.arange(len(sizes)) != label))
        phrases = []
        if first := self._difference(own, rest):
            phrases.append(first.in_words(own, rest))
            usual, values = (
                rest[first.positions].mean(),
                self.means[:, first.positions].mean(axis=1),
            )
            # The same words would suit any cluster that has come half of the way.
            ways = (values - usual) / (values[label] - usual)
            neighbours = [other for other in neighbours if ways[other] >= 0.5]
        for other in neighbours[:1]:
            if second := self._difference(own, self.means[other]):
                phrases.append(f"beside {other}, {second.in_words(own, self.means[other])}")
        return "; ".join(phrases)

    def _difference(self, own: Floats, other: Floats) -> Difference | None:
        with np.errstate(all="ignore"):
            contrasts = (own - other) / self.deviations
        contrasts[~np.isfinite(contrasts)] = 0
        return self.greatest(contrasts) if contrasts.any() else None


def _pooled(means: Floats, sizes: Array) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(sizes @ np.nan_to_num(means) / (sizes @ ~np.isnan(means)))


def stretch_in_words(contrasts: Floats, own: Floats, rest: Floats, layout: Layout) -> str:
    """Say where the flattened curve `own` differs most from `rest`, going by `contrasts`."""
    return _greatest_stretch(layout, contrasts).in_words(own, rest) if contrasts.any() else ""


def _greatest_stretch(layout: Layout, flattened: Floats) -> Difference:
    contrasts = layout.by_point_and_channel(flattened[np.newaxis])[0]
    positions = layout.by_point_and_channel(np.arange(layout.size)[np.newaxis])[0]
    channel = int(np.abs(contrasts).max(axis=0).argmax())
    points = _stretch(contrasts[:, channel], is_cycle(layout.grid))
    direction = "higher" if contrasts[points[0], channel] > 0 else "lower"
    return Difference(f"{direction} {place(layout, channel, points)}", positions[points, channel])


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
