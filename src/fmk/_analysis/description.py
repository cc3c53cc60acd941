"""What `describe` returns, and how it reads as text."""

import textwrap
from dataclasses import dataclass

import numpy as np

from .._data.layout import Layout
from .._runtime.types import Array, Floats

# Hennig's guide: below the first a cluster is not to be trusted, and from the second it is stable.
_DISSOLVES, _STABLE = 0.6, 0.75


@dataclass(frozen=True, repr=False)
class Description:
    """The result of `describe`. Printing it gives a short table.

    Curves have the layout of the input, and its units even under `normalize`. Outliers count in
    none of them. An empty cluster has NaN.

    Attributes
    ----------
    sizes : ndarray of shape (n_clusters,)
        The number of curves in each cluster, without the outliers.
    means : ndarray of n_clusters curves
        The mean of each cluster's observed values.
    quantiles : ndarray of shape (n_clusters, n_levels, ...)
        For each cluster, a curve of pointwise quantiles at each of `levels`.
    levels : ndarray of shape (n_levels,)
        The levels of those quantiles.
    separation : ndarray of the shape of one curve
        For each point and channel, the share of the variance that lies between the clusters.
    stability : ndarray of shape (n_clusters,)
        The mean Jaccard index between each cluster and its best match in a refit on a resample.
    n_outliers : int
        The number of curves that the model flags.
    grid : ndarray of shape (n_points,)
        The model's grid.
    notes : tuple of str
        The fit's diagnoses, and which results come from a sample.
    """

    sizes: Array
    means: Floats
    quantiles: Floats
    levels: Floats
    separation: Floats
    stability: Floats
    n_outliers: int
    grid: Array
    notes: tuple[str, ...]
    __fmk_layout__: Layout

    def __repr__(self) -> str:
        k, total = len(self.sizes), int(self.sizes.sum())
        title = f"{k} cluster{'s' * (k != 1)} of {total:,} curves"
        if self.n_outliers:
            title += f", and {self.n_outliers:,} outlier{'s' * (self.n_outliers != 1)}"
        rows = [["cluster", "curves", "share", "stability", "what sets it apart most"]]
        for label, size in enumerate(self.sizes):
            share, stability = f"{size / max(total, 1):.0%}", _in_words(self.stability[label])
            rows.append([str(label), f"{size:,}", share, stability, self._trait(label)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "  ".join(
                [*map(str.rjust, row[:3], widths), *map(str.ljust, row[3:], widths[3:])]
            ).rstrip()
            for row in rows
        ]
        notes = list(self.notes)
        if self.separation.any():
            notes.insert(
                0,
                f"the clusters differ most {self._place(int(self.separation.argmax()))}, where "
                f"{self.separation.max():.0%} of the variance lies between them",
            )
        sentences = (textwrap.fill(f"{note[:1].upper()}{note[1:]}.", 100) for note in notes)
        return "\n".join([title, "", *table, "", *sentences]).rstrip()

    def _trait(self, label: int) -> str:
        """Say where the cluster's mean is furthest from the others', in standard deviations."""
        means, others = self.means.reshape(len(self.means), -1), self.sizes.astype(float)
        others[label] = 0
        if not (self.sizes[label] and others.any() and self.separation.any()):
            return ""
        known = np.nan_to_num(means)
        rest, overall = others @ known / others.sum(), self.sizes @ known / self.sizes.sum()
        between = self.sizes @ (known - overall) ** 2
        with np.errstate(all="ignore"):
            contrasts = np.nan_to_num(
                (means[label] - rest) ** 2 * self.separation.ravel() / between
            )
        at = int(contrasts.argmax())
        direction = "higher" if means[label, at] > rest[at] else "lower"
        return f"{direction} {self._place(at)}: {means[label, at]:.4g} against {rest[at]:.4g}"

    def _place(self, at: int) -> str:
        """Words for the value at this position of a flattened curve."""
        layout = self.__fmk_layout__
        by_point = layout.by_point_and_channel(np.arange(layout.size)[np.newaxis])[0]
        point, channel = np.argwhere(by_point == at)[0]
        in_channel = f"in {layout.channel_name(channel)} " * (layout.n_channels > 1)
        return f"{in_channel}at {layout.point_name(point)}"


def _in_words(stability: float) -> str:
    if np.isnan(stability):
        return ""
    word = (
        "stable" if stability >= _STABLE else "doubtful" if stability >= _DISSOLVES else "unstable"
    )
    return f"{stability:.2f} {word}"
