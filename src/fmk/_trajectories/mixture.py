"""The parameters of a mixture of mixed models. The kernel's mixture.hpp has the same parts."""

from typing import NamedTuple

import numpy as np

from .._runtime.types import Array, Floats

VARIANCES = ("shared", "effects", "noise", "both")
# The parts that are positive, and so are free in their logarithms.
_POSITIVE = ("weights", "noise", "effect_scales")


class Mixture(NamedTuple):
    """In scaled units. Each part is a matrix.

    A curve's coefficients are those of one channel after another. Each channel has those of the
    basis, and then those of the adjustments, which are the same in every cluster.
    """

    weights: Floats
    """A column of the clusters' shares, among subjects whose predictors are 0."""
    means: Floats
    """A row of coefficients for each cluster."""
    loadings: Floats
    """A row for each coefficient, and a column for each random effect."""
    noise: Floats
    """The variance of each channel's noise: one row for all clusters, or one for each."""
    effect_scales: Floats
    """A column of factors on the loadings: one for all clusters, or one for each."""
    membership: Floats
    """For each cluster, what each predictor adds to its logarithmic odds."""

    @classmethod
    def even(
        cls, means: Floats, loadings: Floats, noise: Floats, n_predictors: int, variances: str
    ) -> "Mixture":
        """Clusters that differ only in their means so far. `noise` is one row."""
        k = len(means)
        return cls(
            np.full((k, 1), 1 / k),
            means,
            loadings,
            noise.repeat(k if variances in ("noise", "both") else 1, axis=0),
            np.ones((k if variances in ("effects", "both") else 1, 1)),
            np.zeros((k, n_predictors)),
        )

    def parts(self) -> dict[str, Floats]:
        return self._asdict()

    def changed(self, **parts: Floats) -> "Mixture":
        return self._replace(**parts)

    @property
    def k(self) -> int:
        return len(self.weights)

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    @property
    def n_channels(self) -> int:
        return int(self.noise.shape[1])

    @property
    def variances(self) -> str:
        return VARIANCES[(len(self.effect_scales) > 1) + 2 * (len(self.noise) > 1)]

    def is_positive(self) -> bool:
        return all(self.parts()[name].min() > 0 for name in _POSITIVE)

    def priors(self, predictors: Floats) -> Floats:
        """Each subject's probability of each cluster, before its visits."""
        odds = np.log(self.weights.T) + predictors @ self.membership.T
        odds = np.exp(odds - odds.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def reordered(self, order: Array) -> "Mixture":
        """Cluster order[j] becomes cluster j."""
        own = {name: part for name, part in self.parts().items() if name != "loadings"}
        return self.changed(**{name: part[order] for name, part in own.items() if len(part) > 1})

    def flattened(self) -> Floats:
        return np.concatenate([part.ravel() for part in self])

    def moved_by(self, steps: Floats) -> "Mixture":
        """Take a step for each entry of `flattened`, in its logarithm where it is positive."""
        ends, moved = np.cumsum([part.size for part in self]), {}
        for (name, part), own in zip(self.parts().items(), np.split(steps, ends[:-1]), strict=True):
            step = own.reshape(part.shape)
            moved[name] = part * np.exp(step) if name in _POSITIVE else part + step
        moved["weights"] /= moved["weights"].sum()
        return self.changed(**moved)
