"""What `describe` returns, and how it reads as text."""

from dataclasses import dataclass

import numpy as np

from .._data.layout import Layout
from .._runtime.types import Array, Floats
from .._select.measures import CONTINUOUS, DISTINCT, greatest_overlap, joined_groups
from .profiles import Profiles
from .text import summary, table
from .traits import place

# Hennig's guide: below the first a cluster is not to be trusted, and from the second it is stable.
_DISSOLVES, _STABLE = 0.6, 0.75
_MOST_LISTED = 3


@dataclass(frozen=True, repr=False)
class Description:
    """The result of `describe`. Printing it gives a short table.

    Curves have the layout of the input, and its units even under `normalize`; `normalized` has
    them as the model saw them. Outliers count in none of them. An empty cluster has NaN.

    Attributes
    ----------
    sizes : ndarray of shape (n_clusters,)
        The number of curves in each cluster, without the outliers. With weights, it is their sum.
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
        NaN for a cluster of one curve.
    n_outliers : int
        The number of curves that the model flags.
    grid : ndarray of shape (n_points,)
        The model's grid.
    notes : tuple of str
        The fit's diagnoses, and which results come from a sample.
    overlap : ndarray of shape (n_clusters, n_clusters)
        For each pair of clusters, near 0 if empty space parts them, and 1 if nothing does. They are
        distinct below 0.4, and cuts through one cloud above 0.7. NaN for a cluster of one curve.
    linkage : ndarray of shape (n_clusters - 1, 4)
        How the clusters nest, as SciPy's linkage matrix: average linkage of their centres.
    typical : ndarray of shape (n_clusters, 3, ...)
        Each cluster's three curves that lie nearest to its centre, the nearest first.
    normalized : named tuple of ``means, quantiles, separation, typical``, or None
        The same for the normalised curves, if the model normalises.
    traits : tuple of str
        What sets each cluster apart from all the others together. If that would suit others
        too, it goes on with what tells it from the nearest of those.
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
    overlap: Floats
    linkage: Floats
    typical: Floats
    normalized: Profiles | None
    traits: tuple[str, ...]
    __fmk_follows_time__: bool
    __fmk_a_step_apart__: Array

    def __repr__(self) -> str:
        k, total = len(self.sizes), self.sizes.sum()
        title = f"{k} cluster{'s' * (k != 1)} of {_amount(total)} curves"
        if self.n_outliers:
            title += f", and {self.n_outliers:,} outlier{'s' * (self.n_outliers != 1)}"
        rows = [["cluster", "curves", "share", "stability", "borders", "what sets it apart most"]]
        for label, (size, words) in enumerate(zip(self.sizes, self.traits, strict=True)):
            figures = [str(label), _amount(size), f"{size / (total or 1):.0%}"]
            rows.append([*figures, _in_words(self.stability[label]), self._borders(label), words])
        notes = [*self._clouds(), *self._greatest_difference(), *self.notes]
        return summary(title, table(rows, n_right=3), notes)

    def _borders(self, label: int) -> str:
        """Say whether the cluster is distinct, or which others it is one cloud with, or touches."""
        if len(self.overlap) < 2:
            return ""
        overlap = np.where(np.arange(len(self.sizes)) == label, np.nan, self.overlap[label])
        if np.isnan(overlap).all():
            return ""
        closest = [other for other in np.argsort(-overlap) if overlap[other] >= DISTINCT]
        if not closest and (self.__fmk_a_step_apart__[label] & (overlap < DISTINCT)).any():
            return "a step apart"
        phrases = []
        for words, is_continuous in (("one cloud with", True), ("touches", False)):
            own = [
                at for at in closest[:_MOST_LISTED] if (overlap[at] >= CONTINUOUS) == is_continuous
            ]
            if own:
                phrases.append(f"{words} {', '.join(map(str, sorted(own)))}")
        return "; ".join(phrases) + ", ..." * (len(closest) > _MOST_LISTED) or "distinct"

    def _clouds(self) -> list[str]:
        if len(self.overlap) < 2:
            return []
        groups, sentences = joined_groups(self.overlap, DISTINCT), []
        if "a step apart" in map(self._borders, range(len(self.sizes))):
            sentences.append(
                "the values lie on a coarse scale, as counts do, and only a step or two of it "
                "parts some clusters, which is no sign that they are different kinds of curve"
            )
        for group in np.flatnonzero(np.bincount(groups) > 1):
            members = np.flatnonzero(groups == group)
            named = f"clusters {', '.join(map(str, members[:-1]))} and {members[-1]}"
            if len(members) == np.isfinite(self.overlap.diagonal()).sum():
                named = "the clusters"
            if greatest_overlap(self.overlap[np.ix_(members, members)]) >= CONTINUOUS:
                sentences.append(
                    f"{named} only cut one continuous cloud: no empty space parts them, so they "
                    "are a way to divide the curves, and not distinct kinds of curve"
                )
            else:  # a cloud that bends sharply thins out at a cut too
                sentences.append(
                    f"the curves thin out between {named}, but no empty space parts them: they may "
                    "be kinds that touch, or may only cut one continuous cloud"
                )
        return sentences

    def _greatest_difference(self) -> list[str]:
        separation = (self.normalized or self).separation
        if not (separation.any() and self.__fmk_follows_time__):
            return []
        layout = self.__fmk_layout__
        shares = layout.by_point_and_channel(separation.reshape(1, -1))[0]
        point, channel = np.unravel_index(shares.argmax(), shares.shape)
        return [
            f"the clusters differ most {place(layout, int(channel), np.array([point]))}, where "
            f"{shares.max():.0%} of the variance lies between them"
        ]


def _amount(size: float) -> str:
    return f"{size:,.0f}" if size == round(size) or size >= 100 else f"{size:.3g}"


def _in_words(stability: float) -> str:
    if np.isnan(stability):
        return ""
    word = (
        "stable" if stability >= _STABLE else "doubtful" if stability >= _DISSOLVES else "unstable"
    )
    return f"{stability:.2f} {word}"
