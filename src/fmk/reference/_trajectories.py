"""The mixture of mixed models, for subjects who have a few visits each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._runtime.types import Array, Floats


def trajectory_posteriors(
    designs: Sequence[Floats],
    values: Sequence[Floats],
    noises: Sequence[Any],
    weights: Floats,
    means: Floats,
    loadings: Floats,
    *,
    effect_scales: Floats | None = None,
    noise_factors: Floats | None = None,
    log_odds: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Evaluate the model from each subject's whole covariance matrix.

    Parameters
    ----------
    designs : sequence of arrays of shape (n_values, n_coefficients)
        For each subject, the basis at each of its values. An adjustment is one more column, whose
        coefficient is the same in every mean.
    values : sequence of arrays of shape (n_values,)
        Each subject's values.
    noises : sequence of float or of arrays of shape (n_values,)
        For each subject, the variance of the noise in its values.
    weights : array of shape (n_clusters,)
        The clusters' shares.
    means : array of shape (n_clusters, n_coefficients)
        Their mean coefficients.
    loadings : array of shape (n_coefficients, rank)
        The factor of the coefficients' covariance within a cluster. Its rows are 0 for the
        coefficients that have no random effect.
    effect_scales, noise_factors : arrays of shape (n_clusters,), optional
        Each cluster's factor on the loadings, and on the variance of the noise. By default, 1.
    log_odds : array of shape (n_subjects, n_clusters), optional
        What each subject's predictors of membership add to the logarithms of the weights.

    Returns
    -------
    log_likelihoods : ndarray of shape (n_subjects,)
    probabilities : ndarray of shape (n_subjects, n_clusters)

    See Also
    --------
    fmk.TrajectoryMixture

    Examples
    --------
    >>> one, means = np.ones((1, 1)), np.array([[-1.0], [1.0]])
    >>> fmk.reference.trajectory_posteriors([one], [[0.0]], [1.0], [0.25, 0.75], means, one)[1]
    array([[0.25, 0.75]])
    """
    ones = np.ones(len(weights))
    scales = ones if effect_scales is None else effect_scales
    factors = ones if noise_factors is None else noise_factors
    joint = np.log(weights) + (np.zeros((len(designs), 1)) if log_odds is None else log_odds)
    joint -= np.logaddexp.reduce(joint, axis=1, keepdims=True)
    for row, design, own, noise in zip(joint, designs, values, noises, strict=True):
        for cluster, mean in enumerate(means):
            effects, residuals = scales[cluster] * design @ loadings, own - design @ mean
            covariance = effects @ effects.T + np.eye(len(design)) * noise * factors[cluster]
            square = residuals @ np.linalg.solve(covariance, residuals)
            row[cluster] -= (square + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    totals = np.logaddexp.reduce(joint, axis=1)
    return totals, np.exp(joint - totals[:, np.newaxis])


def fit_trajectories(
    subjects: Array,
    design: Floats,
    values: Floats,
    n_clusters: int,
    rank: int,
    *,
    n_init: int = 3,
    tol: float = 1e-7,
    random_state: int = 0,
) -> tuple[float, Floats]:
    """Fit one channel by plain EM, without a penalty.

    Each start runs for a few rounds, and the best goes on until it converges.

    Parameters
    ----------
    subjects : array of shape (n_visits,)
        Each visit's subject, numbered from 0.
    design : array of shape (n_visits, n_basis)
        The basis at each visit's time.
    values : array of shape (n_visits,)
        Each visit's value.
    n_clusters, rank, n_init, tol, random_state
        As in `fmk.TrajectoryMixture`.

    Returns
    -------
    log_likelihood : float
    probabilities : ndarray of shape (n_subjects, n_clusters)

    See Also
    --------
    fmk.TrajectoryMixture

    Examples
    --------
    >>> subjects, values = np.arange(20) // 2, np.arange(20) % 2 + 50.0 * (np.arange(20) < 6)
    >>> found = fmk.reference.fit_trajectories(subjects, np.ones((20, 1)), values, 2, 1)
    >>> np.sort(found[1].mean(axis=0)).round(2)
    array([0.3, 0.7])
    """
    rng, size = np.random.default_rng(random_state), design.shape[1]
    design = np.linalg.qr(design)[0] * len(design) ** 0.5
    em = _Em(subjects, design, values)
    mean = (design.T @ values / len(values))[np.newaxis]
    loadings = rng.normal(0, values.std() / size, (size, rank))
    _, _, single = em.run((np.ones(1), mean, loadings, values.var() / 2), 2000, tol)
    effects = em.expect(single)[2][:, 0]

    def start(number: int) -> tuple[float, Floats, Any]:
        means = (
            single[1] + effects[rng.choice(len(effects), n_clusters, replace=False)] @ single[2].T
        )
        weights, scale = np.full(n_clusters, 1 / n_clusters), (0.01, 0.3, 1.0)[number % 3]
        return em.run((weights, means, scale * single[2], single[3]), 15, tol)

    best = max(map(start, range(n_init)), key=lambda run: run[0])
    return em.run(best[2], 5000, tol)[:2]


class _Em:
    """A subject enters only through G = B'B, h = B'x, x'x and its number of visits."""

    def __init__(self, subjects: Array, design: Floats, values: Floats) -> None:
        columns = design.T
        self.G = np.array(
            [[np.bincount(subjects, a * b) for b in columns] for a in columns]
        ).T.copy()
        self.h = np.array([np.bincount(subjects, a * values) for a in columns]).T.copy()
        self.squares, self.counts = np.bincount(subjects, values**2), np.bincount(subjects)

    def run(self, parameters: Any, n_rounds: int, tol: float) -> tuple[float, Floats, Any]:
        last = -np.inf
        for _ in range(n_rounds):
            total, probabilities, *rest = self.expect(parameters)
            if total - last < tol * len(self.h):
                break
            last, parameters = total, self.maximise(parameters, probabilities, *rest)
        return total, probabilities, parameters

    def expect(self, parameters: Any) -> Any:
        weights, means, loadings, noise = parameters
        GL = self.G @ loadings
        precision = np.eye(loadings.shape[1]) + loadings.T @ GL / noise
        covariances = np.linalg.inv(precision)
        pulls = self.h[:, np.newaxis] - means @ self.G
        squares = self.squares[:, np.newaxis] - ((self.h[:, np.newaxis] + pulls) * means).sum(
            axis=2
        )
        effects = pulls @ loadings @ covariances / noise
        distances = (squares - (effects * (pulls @ loadings)).sum(axis=2)) / noise
        log_determinants = self.counts * np.log(2 * np.pi * noise) + np.linalg.slogdet(precision)[1]
        joint = np.log(weights) - (distances + log_determinants[:, np.newaxis]) / 2
        totals = np.logaddexp.reduce(joint, axis=1)
        probabilities = np.exp(joint - totals[:, np.newaxis])
        return float(totals.sum()), probabilities, effects, covariances, pulls, squares

    def maximise(self, parameters: Any, probabilities: Floats, *expected: Floats) -> Any:
        (_, means, loadings, noise), (effects, covariances, pulls, squares) = parameters, expected
        n, (size, rank), GL = len(self.h), loadings.shape, self.G @ loadings
        metrics = self.G - GL @ covariances @ GL.swapaxes(1, 2) / noise
        slopes = np.einsum("ik,ikq->kq", probabilities, pulls - effects @ GL.swapaxes(1, 2))
        information = np.tensordot(probabilities.T, metrics, 1) + 1e-9 * np.eye(size)
        new_means = means + np.linalg.solve(information, slopes[..., np.newaxis])[..., 0]

        weighted = probabilities[..., np.newaxis] * effects
        moments = covariances + weighted.swapaxes(1, 2) @ effects
        products = np.tensordot(pulls, weighted, ([0, 1], [0, 1])).ravel()
        normal = (
            np.tensordot(self.G, moments, (0, 0)).transpose(0, 2, 1, 3).reshape(size * rank, -1)
        )
        new_loadings = np.linalg.solve(normal, products)
        new_noise = (np.vdot(probabilities, squares) - new_loadings @ products) / self.counts.sum()
        expansion = np.linalg.cholesky(moments.sum(axis=0) / n)
        weights = probabilities.mean(axis=0).clip(1e-12)
        return weights, new_means, new_loadings.reshape(size, rank) @ expansion, new_noise
