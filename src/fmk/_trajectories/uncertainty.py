"""How sure the clusters' means are, given that the labels and the covariance are estimated too."""

from typing import NamedTuple

import numpy as np

from .._runtime.types import Floats
from .basis import Basis
from .mixture import Cohort, Mixture

# The step of the finite differences, in scaled units.
_STEP = 1e-6


class MeanErrors(NamedTuple):
    basis: Basis
    covariances: Floats
    """For each cluster, the covariance of its mean's coefficients in that basis."""


def mean_errors(cohort: Cohort, mixture: Mixture, smoothing: float, n_subjects: int) -> MeanErrors:
    """The errors come from the observed information.

    `cohort` may be a sample of the `n_subjects`. The penalty counts as a prior (Wahba, 1983).
    """
    width, penalty = cohort.width, cohort.penalty(smoothing)
    scale = n_subjects / cohort.n_subjects
    information = scale * _observed_information(cohort, mixture)
    blocks = [slice(mixture.k + j * width, mixture.k + (j + 1) * width) for j in range(mixture.k)]
    for block in blocks:
        information[block, block] += penalty
    # Rotations of the random effects and a common factor on the weights change nothing. They have
    # no information, and no part in the means.
    units = np.sqrt(np.abs(information.diagonal()) + 1e-9)
    values, vectors = np.linalg.eigh(information / np.outer(units, units))
    vectors = vectors[:, values > 1e-5] / units[:, np.newaxis]
    covariance = vectors / values[values > 1e-5] @ vectors.T

    # No mean can be surer than if all else were known, which also holds where it has no visits.
    covariances = []
    for block, own in zip(blocks, scale * cohort.slopes(mixture)[1] + penalty, strict=True):
        values, vectors = np.linalg.eigh(own)
        least = vectors / values.clip(1e-12 * values[-1] + 1e-6) @ vectors.T
        values, vectors = np.linalg.eigh(covariance[block, block] - least)
        covariances.append(least + vectors * values.clip(0) @ vectors.T)
    return MeanErrors(cohort.basis, np.array(covariances))


def _observed_information(cohort: Cohort, mixture: Mixture) -> Floats:
    """Minus the log-likelihood's second derivatives, by differences of its exact gradient."""
    weights, means, loadings, noise = mixture
    parts = np.log(weights), means.ravel(), loadings.ravel(), np.log(noise)
    centre, ends = np.concatenate(parts), np.cumsum([part.size for part in parts])

    def gradient(point: Floats) -> Floats:
        log_weights, own_means, own_loadings, log_noise = np.split(point, ends[:-1])
        shifted = Mixture(
            np.exp(log_weights) / np.exp(log_weights).sum(),
            own_means.reshape(means.shape),
            own_loadings.reshape(loadings.shape),
            np.exp(log_noise),
        )
        return np.concatenate([part.ravel() for part in cohort.slopes(shifted)[0]])

    at_centre = gradient(centre)
    rows = np.array([at_centre - gradient(centre + step) for step in _STEP * np.eye(centre.size)])
    return np.asarray((rows + rows.T) / (2 * _STEP))
