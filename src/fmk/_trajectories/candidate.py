"""A fitted mixture with its criteria, in scaled units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .._runtime.types import Floats
from .cohort import Cohort, Run
from .mixture import Mixture

# The candidates for the smoothing, as shares of the mean information over the mean roughness.
_SMOOTHINGS = np.logspace(-4, 3, 22)


class Criteria(NamedTuple):
    """In the data's units."""

    log_likelihood: float
    bic: float
    icl: float
    n_parameters: float

    @property
    def aic(self) -> float:
        return -2 * self.log_likelihood + 2 * self.n_parameters


@dataclass(frozen=True, eq=False)
class Candidate:
    cohort: Cohort
    run: Run
    smoothing: float
    log_likelihood: float
    n_parameters: float
    entropy: float
    smallest_share: float
    """The share of the subjects for whom the smallest cluster is the likeliest."""
    n_starts: int
    """0 if it only went on from a neighbouring structure."""
    n_best_starts: int

    @classmethod
    def measured(
        cls, cohort: Cohort, run: Run, smoothing: float, n_starts: int = 0, n_best_starts: int = 0
    ) -> "Candidate":
        mixture = run.mixture
        log_likelihoods, probabilities = cohort.posteriors(mixture)
        sizes = np.bincount(probabilities.argmax(axis=1), minlength=mixture.k)
        return cls(
            cohort,
            run,
            smoothing,
            float(log_likelihoods.sum()),
            _count_parameters(cohort, mixture, smoothing),
            -float(xlogy(probabilities, probabilities).sum()),
            float(sizes.min() / cohort.n_subjects),
            n_starts,
            n_best_starts,
        )

    @property
    def mixture(self) -> Mixture:
        return self.run.mixture

    @property
    def bic(self) -> float:
        bic = -2 * self.log_likelihood + self.n_parameters * float(np.log(self.cohort.n_subjects))
        return bic if np.isfinite(bic) and np.isfinite(self.run.objective) else np.inf

    def criteria(self, log_slope: float, n_of_link: int) -> Criteria:
        bic = self.bic - 2 * log_slope + n_of_link * float(np.log(self.cohort.n_subjects))
        n_parameters = self.n_parameters + n_of_link
        return Criteria(self.log_likelihood + log_slope, bic, bic + 2 * self.entropy, n_parameters)


def relative_entropy(entropy: float, n_subjects: int, k: int) -> float:
    return 1 - entropy / (n_subjects * float(np.log(k))) if k > 1 else 1.0


def _count_parameters(cohort: Cohort, mixture: Mixture, smoothing: float) -> float:
    k, rank = mixture.k, mixture.rank
    n_means = float(k * cohort.curve_rows.size)
    if smoothing:
        n_means = _effective_count(cohort.mean_information(mixture), cohort.penalty(smoothing))
    # A rotation of the random effects changes nothing, and so is no parameter.
    n_loadings = cohort.random_rows.size * rank - rank * (rank - 1) / 2
    n_scales = len(mixture.effect_scales) - 1 if rank else 0
    n_of_covariates = cohort.n_adjustments * cohort.n_channels + (k - 1) * cohort.n_predictors
    return k - 1 + n_means + n_loadings + n_scales + mixture.noise.size + n_of_covariates


def _effective_count(information: Floats, penalty: Floats) -> float:
    """The number of coefficients that the penalty leaves free in all the means together."""
    return float(np.einsum("kii->", _solved(information + penalty, information)))


def _solved(matrices: Floats, right: Floats) -> Floats:
    """A trace of damping copes with a cluster that has no visits under some function."""
    size = matrices.shape[1]
    damping = 1e-12 * np.abs(np.einsum("kii->k", matrices)) + 1e-12
    return np.asarray(np.linalg.solve(matrices + np.multiply.outer(damping, np.eye(size)), right))


def best_smoothing(cohort: Cohort, unpenalised: Mixture) -> float:
    """The least BIC. The log-likelihood is taken as quadratic in the means, so one pass serves."""
    information, roughness = cohort.mean_information(unpenalised), cohort.penalty(1.0)
    means = unpenalised.means[:, cohort.curve_rows, np.newaxis]

    def bic(smoothing: float) -> float:
        moves = _solved(information + smoothing * roughness, smoothing * roughness @ means)
        count = _effective_count(information, smoothing * roughness)
        return float(np.vdot(moves, information @ moves) + count * np.log(cohort.n_subjects))

    unit = abs(information.mean(axis=0).trace()) / roughness.trace()
    return float(min(unit * _SMOOTHINGS, key=bic))
