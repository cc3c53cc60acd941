"""What new curves from the training distribution are expected to look like, for `fmk.drift`."""

from dataclasses import dataclass, replace

import numpy as np

from .._runtime.types import Array, Floats, Labels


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

    def reordered(self, order: Array) -> "Baseline":
        """Cluster order[j] becomes cluster j."""
        labels = np.argsort(order).astype(np.int32)[self.labels]
        return replace(self, shares=self.shares[order], labels=labels)

    def arrays(self) -> dict[str, Array]:
        return {
            "baseline.shares": self.shares,
            "baseline.labels": self.labels,
            "baseline.distances": self.distances,
            "baseline.sample": np.array([self.n_curves, self.observed_share]),
        }
