"""How sure the estimates are, from the observed information of all the parameters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._runtime.types import Array, Floats
from .basis import Basis
from .cohort import Cohort
from .mixture import Mixture

# The step of the finite differences, in scaled units.
STEP = 1e-6
_FIXED = -1
# An error of logarithmic odds, which one subject in 25 cohorts would give.
_UNBOUNDED = 5.0


class MeanErrors(NamedTuple):
    basis: Basis
    covariances: Floats
    """For each cluster, the covariance of its mean's coefficients in that basis."""


@dataclass(frozen=True)
class Uncertainty:
    """The covariance of a mixture's free parameters."""

    mixture: Mixture
    owners: Mixture
    """For each entry of the mixture, the number of the free parameter that moves it, if any."""
    covariance: Floats

    @classmethod
    def of(
        cls, cohort: Cohort, mixture: Mixture, smoothing: float, n_subjects: int
    ) -> "Uncertainty":
        """`cohort` may be a sample of the subjects. The penalty counts as a prior (Wahba, 1983)."""
        mixture, owners = _free_parameters(cohort, mixture)
        information = (
            n_subjects / cohort.n_subjects * _observed_information(cohort, mixture, owners)
        )
        for own in _numbers(owners.means[:, cohort.curve_rows]):
            information[np.ix_(own, own)] += cohort.penalty(smoothing)
        # A variance at 0, or a cluster without visits, leaves directions with no information.
        units = np.sqrt(np.abs(information.diagonal()) + 1e-9)
        values, vectors = np.linalg.eigh(information / np.outer(units, units))
        vectors = vectors[:, values > 1e-5] / units[:, np.newaxis]
        return cls(mixture, owners, vectors / values[values > 1e-5] @ vectors.T)

    def nudged(self) -> list[Mixture]:
        """The mixture after a small step along each free parameter."""
        return _nudged(self.mixture, self.owners)


def mean_errors(cohort: Cohort, mixture: Mixture, smoothing: float, n_subjects: int) -> MeanErrors:
    """They allow for the doubt about the labels and the covariance."""
    found, covariances = Uncertainty.of(cohort, mixture, smoothing, n_subjects), []
    informations = n_subjects / cohort.n_subjects * cohort.mean_information(mixture)
    numbers = _numbers(found.owners.means[:, cohort.curve_rows])
    # No mean can be surer than if all else were known, which also holds where it has no visits.
    for own, information in zip(numbers, informations + cohort.penalty(smoothing), strict=True):
        values, vectors = np.linalg.eigh(information)
        least = vectors / values.clip(1e-12 * abs(values[-1]) + 1e-6) @ vectors.T
        values, vectors = np.linalg.eigh(found.covariance[np.ix_(own, own)] - least)
        covariances.append(least + vectors * values.clip(0) @ vectors.T)
    return MeanErrors(cohort.basis, np.array(covariances))


def _free_parameters(cohort: Cohort, mixture: Mixture) -> tuple[Mixture, Mixture]:
    """Fix what changes no likelihood: the last cluster's odds and scale, and the effects' rotation.

    Returns the rotated mixture, and the owner of each of its entries.
    """
    from scipy.linalg import qr

    is_free = Mixture(*(np.ones(part.shape) for part in mixture))
    is_free.weights[-1] = is_free.membership[-1] = is_free.effect_scales[-1] = 0
    is_free.loadings[:] = 0
    if mixture.rank:
        rotation, triangle, pivots = qr(mixture.loadings[cohort.random_rows].T, pivoting=True)
        mixture = mixture.changed(loadings=mixture.loadings @ rotation)
        is_free.loadings[cohort.random_rows[pivots]] = np.tri(*triangle.T.shape)
    adjustments = np.setdiff1d(np.arange(cohort.width), cohort.curve_rows)
    is_free.means[1:, adjustments] = 0

    firsts = np.cumsum([0, *(part.sum() for part in is_free)])
    owners = Mixture(
        *(
            np.where(part, first + part.cumsum().reshape(part.shape) - 1, _FIXED)
            for part, first in zip(is_free, firsts, strict=False)
        )
    )
    owners.means[:, adjustments] = owners.means[0, adjustments]
    return mixture, owners


def _numbers(owners: Floats) -> Array:
    return owners.astype(np.intp)


def _nudged(mixture: Mixture, owners: Mixture) -> list[Mixture]:
    numbers = _numbers(owners.flattened())
    return [mixture.moved_by(STEP * (numbers == one)) for one in range(numbers.max() + 1)]


def _observed_information(cohort: Cohort, mixture: Mixture, owners: Mixture) -> Floats:
    """Minus the log-likelihood's second derivatives, by differences of its exact gradient."""
    numbers = _numbers(owners.flattened())

    def gradient(point: Mixture) -> Floats:
        return np.bincount(numbers - _FIXED, cohort.gradient(point))[1:].astype(float)

    rows = gradient(mixture) - np.array(list(map(gradient, _nudged(mixture, owners))))
    return np.asarray((rows + rows.T) / (2 * STEP))


def unbounded_odds(mixture: Mixture, predictors: Floats) -> Array:
    """A mask of the odds that the data set no bound to, as where a cluster lacks some level.

    It has a row for the intercept and each predictor, and a column for each cluster but the last.
    Such odds would be unsure even if every label were known.
    """
    design, n_free = np.column_stack([np.ones(len(predictors)), predictors]), mixture.k - 1
    if not (predictors.shape[1] and n_free):
        return np.zeros((design.shape[1], n_free), bool)
    for column in design.T[1:]:
        if np.unique(column).size == 2:
            column[:] = column > column.min()
    priors = mixture.priors(predictors)[:, :-1]
    information = np.block(
        [
            [(design.T * (one * ((a == b) - other))) @ design for b, other in enumerate(priors.T)]
            for a, one in enumerate(priors.T)
        ]
    )
    variances = np.linalg.inv(information + 1e-6 * np.eye(len(information))).diagonal()
    return np.asarray(variances.reshape(n_free, -1).T > _UNBOUNDED**2)
