"""What new curves from the training distribution are expected to look like, for `fmk.drift`."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from .._runtime.types import Array, Floats, Labels
from .amounts import Amounts


class Noticed(NamedTuple):
    """What the model's own steps noticed of the training curves."""

    n_given: float
    """The number of curves, with those that were skipped."""
    skipped_share: float
    outlier_share: float
    """The share of new curves that the model is expected to flag."""
    missing_deviation: float
    """How much the share of missing values varies from curve to curve."""
    seen_ratio: float
    """The training curves' distances as the model sees them, over those of new curves."""


class Measurable(Protocol):
    """A baseline, or the few training curves from which a fit will measure it on demand."""

    def measured(self) -> "Baseline": ...


@dataclass(frozen=True)
class Baseline:
    """Training curves lie nearer to their centres than new ones. All of this allows for that."""

    shares: Floats
    """The expected share of each cluster."""
    n_curves: float
    """Those shares are as sure as if they had been counted on so many curves."""
    labels: Labels
    distances: Floats
    """These two are of a sample of the training curves, each measured as if it were new."""
    observed_share: float
    """The share of that sample's values that were not missing."""
    noticed: Noticed | None
    """None in a model from a file before version 5."""
    amounts: Amounts | None
    """None unless the model normalises, and in a model from a file before version 6."""

    def measured(self) -> "Baseline":
        return self

    def reordered(self, order: Array) -> "Baseline":
        """Cluster order[j] becomes cluster j."""
        labels = np.argsort(order).astype(np.int32)[self.labels]
        return replace(self, shares=self.shares[order], labels=labels)

    def arrays(self) -> dict[str, Array]:
        noticed = {"baseline.noticed": np.array(self.noticed, float)} if self.noticed else {}
        if self.amounts:
            noticed["baseline.amounts"] = self.amounts.bounds
            noticed["baseline.odd_amounts"] = np.array([self.amounts.odd_share])
        return noticed | {
            "baseline.shares": self.shares,
            "baseline.labels": self.labels,
            "baseline.distances": self.distances,
            "baseline.sample": np.array([self.n_curves, self.observed_share]),
        }
