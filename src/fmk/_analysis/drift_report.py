"""What `drift` returns, and how it reads as text."""

from dataclasses import dataclass

import numpy as np

from .._data.layout import Layout
from .._runtime.types import Array, Floats
from .text import summary, table

# In a smaller batch, even a gross change can be within chance.
FEWEST_CURVES = 20


@dataclass(frozen=True, repr=False)
class Drift:
    """The result of `drift`. Printing it gives a short summary.

    A figure that could not be checked is NaN, and `notes` says why.

    Attributes
    ----------
    has_drifted : bool
        Whether any change is both beyond chance and large.
    findings : tuple of str
        A sentence for each such change.
    n_curves : int
        The number of curves in the batch, without any that were skipped.
    shares, expected_shares : ndarray of shape (n_clusters,)
        Each cluster's share of the batch, and the share that new training curves would give it.
    share_change : float
        The total variation between the two: the share of curves that would have to change cluster.
    moves : ndarray of shape (n_clusters,)
        How far each cluster's mean in the batch lies from its centre, over the cluster's spread.
        NaN for a cluster with fewer than 10 curves.
    means, centres : ndarray of n_clusters curves, or None
        Those means and centres, in the units of `cluster_centers_`. None with shape features.
    distance_ratio : float
        The batch's median distance to the centres, over that of new training curves.
    unfit_share, expected_unfit_share : float
        The share of curves that lie unusually far from every centre, in the batch and in training.
    grid : ndarray of shape (n_points,)
        The model's grid.
    notes : tuple of str
        What could not be checked, and which figures come from a sample.
    """

    has_drifted: bool
    findings: tuple[str, ...]
    n_curves: int
    shares: Floats
    expected_shares: Floats
    share_change: float
    moves: Floats
    means: Floats | None
    centres: Floats | None
    distance_ratio: float
    unfit_share: float
    expected_unfit_share: float
    grid: Array
    notes: tuple[str, ...]
    __fmk_layout__: Layout

    def __repr__(self) -> str:
        verdict = "has drifted" if self.has_drifted else "shows no drift"
        if self.n_curves < FEWEST_CURVES and not self.has_drifted:
            verdict = "is too small to judge"
        rows = [["cluster", "share", "expected", "moved, in spreads"]]
        for label, move in enumerate(self.moves):
            shares = (f"{column[label]:.1%}" for column in (self.shares, self.expected_shares))
            rows.append([str(label), *shares, "" if np.isnan(move) else f"{move:.2f}"])
        title = f"The batch of {self.n_curves:,} curve{'s' * (self.n_curves != 1)} {verdict}"
        return summary(title, table(rows, n_right=4), [*self.findings, *self.notes])
