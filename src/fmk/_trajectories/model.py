"""All that is needed to apply a fitted mixture to subjects, as plain arrays."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._data.layout import Layout
from .._model.fit import Diagnosis
from .._read.visits import (
    Trajectories,
    subject_of_visit,
    subjects_of_visits,
)
from .._runtime.threads import spans
from .._runtime.types import Array, Columns, Floats, Labels
from .basis import Basis
from .cohort import Cohort
from .mixture import Mixture
from .new_visits import check_new_visits
from .uncertainty import MeanErrors
from .units import ScaledVisits, Units

# Subjects are smoothed in blocks whose curves, under every cluster, have about so many values.
_BLOCK_VALUES = 2**20


class EstimatedCurves(NamedTuple):
    """Curves on a grid, and how sure each of their values is.

    Attributes
    ----------
    values : ndarray of shape (n_curves, n_points) or (n_curves, n_points, n_channels)
        The estimates, in the data's units. They are NaN far outside the fitted range of times.
    standard_errors : ndarray of the same shape
        A 95% band reaches 1.96 of these to each side.
    """

    values: Floats
    standard_errors: Floats


class MeanCurves(EstimatedCurves):
    """Clusters' means, which say at which covariates they stand."""

    covariates: dict[str, float]

    def __repr__(self) -> str:
        return f"{EstimatedCurves(*self)!r}" + f", at {self.covariates}" * bool(self.covariates)


@dataclass(frozen=True)
class TrajectoryModel:
    units: Units
    basis: Basis
    mixture: Mixture
    shares: Floats
    """Each cluster's share of the training population."""
    errors: MeanErrors
    names: tuple[str, ...] | None
    """Those of the training data's channels."""
    has_channel_axis: bool
    zone: str | None

    @property
    def n_channels(self) -> int:
        return self.mixture.n_channels

    @property
    def usual_covariates(self) -> dict[str, float]:
        """Each adjustment's mean over the training visits, at which the mean curves stand."""
        encoding = self.units.covariates
        levels = encoding.levels[encoding.positions(encoding.adjust_for)].tolist()
        return dict(zip(encoding.column_names(encoding.adjust_for), levels, strict=True))

    def posteriors(self, visits: Trajectories, n_threads: int) -> tuple[Floats, Floats]:
        """Each subject's log-likelihood, in the data's units, and its probabilities.

        A subject without a usable visit has NaN for the first.
        """
        scaled = self._checked_and_scaled(visits)
        cohort = Cohort.of(scaled, self.basis, n_threads)
        log_likelihoods, probabilities = cohort.posteriors(self.mixture)
        if (bad := np.flatnonzero(~np.isfinite(log_likelihoods))).size:
            raise ValueError(
                f"{subject_of_visit(visits, visits.ends[bad[0]])} has values that are too large to "
                "square in float64; check their units"
            )
        log_likelihoods += self.units.log_slopes(visits, scaled)
        return np.where(scaled.has_values(), log_likelihoods, np.nan), probabilities

    def without_membership(self) -> "TrajectoryModel":
        """The same model, with the clusters' shares as every subject's prior."""
        no_odds = np.zeros_like(self.mixture.membership)
        mixture = self.mixture.changed(weights=self.shares[:, np.newaxis], membership=no_odds)
        return replace(self, mixture=mixture)

    def mean_curves(self, grid: Array) -> MeanCurves:
        loadings = self._design(self.basis, grid) @ self._of_basis(self.mixture.loadings.T).T
        between_subjects = self.mixture.effect_scales**2 * (loadings**2).sum(axis=1)
        scatter = between_subjects + self.mixture.noise.repeat(len(grid), axis=1)
        curves = MeanCurves(*self._in_data_units(*self._means_and_variances(grid), scatter))
        curves.covariates = self.usual_covariates
        return curves

    def smooth(self, visits: Trajectories, grid: Array, n_threads: int) -> EstimatedCurves:
        """Each subject's posterior mean and deviation, over its cluster and its random effects."""
        design, scaled = self._design(self.basis, grid), self._checked_and_scaled(visits)
        shares, effects, spreads = Cohort.of(scaled, self.basis, n_threads).effects(self.mixture)
        means, mean_variances = self._means_and_variances(grid)
        loadings = design @ self._of_basis(self.mixture.loadings.T).T
        values, variances = np.empty((2, len(visits), len(design)))
        for span in spans(len(visits), _BLOCK_VALUES // means.size + 1):
            curves = means + effects[span] @ loadings.T
            values[span] = np.einsum("ik,ikt->it", shares[span], curves)
            within = np.einsum("igtr,tr->igt", loadings @ spreads[span], loadings) + mean_variances
            between = (curves - values[span, np.newaxis]) ** 2
            variances[span] = np.einsum("ik,ikt->it", shares[span], between + within)
        if scaled.adjustments.size:
            values += self._shifts(visits, scaled, grid)
        noise = shares @ np.broadcast_to(self.mixture.noise, (self.mixture.k, self.n_channels))
        return self._in_data_units(values, variances, variances + noise.repeat(len(grid), axis=1))

    def _shifts(self, visits: Trajectories, scaled: ScaledVisits, grid: Array) -> Floats:
        """What the adjustments add at each time. They hold from a visit until the next."""
        is_used = ~np.isnan(scaled.times) & ~np.isnan(scaled.values).all(axis=1)
        subjects, adjustments = subjects_of_visits(visits)[is_used], scaled.adjustments[is_used]
        points = np.nan_to_num(self.units.scaled_times(grid, "grid"))
        # Scaled times span less than 2, so this key orders the visits by subject and then by time.
        everyone, keys = np.arange(len(visits))[:, np.newaxis], 2 * subjects + scaled.times[is_used]
        firsts, ends = (np.searchsorted(subjects, everyone, side) for side in ("left", "right"))
        latest = np.maximum(np.searchsorted(keys, 2 * everyone + points, "right") - 1, firsts)
        effects = self.mixture.means[0].reshape(self.n_channels, -1)[:, self.basis.size :]
        by_visit = np.vstack([adjustments @ effects.T, np.zeros(self.n_channels)])
        shifts = by_visit[np.where(ends > firsts, latest, -1)]
        return np.asarray(shifts.swapaxes(1, 2).reshape(len(visits), -1))

    def _of_basis(self, rows: Floats) -> Floats:
        """The coefficients without those of the adjustments."""
        blocks = rows.reshape(len(rows), self.n_channels, rows.shape[1] // self.n_channels)
        return blocks[:, :, : self.basis.size].reshape(len(rows), self.n_channels * self.basis.size)

    def _design(self, basis: Basis, grid: Array) -> Floats:
        """The matrix from coefficients to the values at the grid, one channel after another."""
        functions = basis(self.units.scaled_times(grid, "grid"))
        return np.asarray(np.kron(np.eye(self.n_channels), functions))

    def _means_and_variances(self, grid: Array) -> tuple[Floats, Floats]:
        design = self._design(self.errors.basis, grid)
        variances = np.einsum("ktq,tq->kt", design @ self.errors.covariances, design)
        return self._of_basis(self.mixture.means) @ self._design(self.basis, grid).T, variances

    def _in_data_units(self, rows: Floats, variances: Floats, scatter: Floats) -> EstimatedCurves:
        """`scatter` is the variance of single values about the rows, which moves a link's mean."""
        linked, errors, deviations = (
            part.reshape(len(part), self.n_channels, -1).swapaxes(1, 2) * self.units.scales
            for part in (rows, np.sqrt(variances.clip(0)), np.sqrt(scatter.clip(0)))
        )
        values, slopes = self.units.link.means(linked + self.units.levels, deviations**2)
        errors = errors * slopes
        if self.has_channel_axis:
            return EstimatedCurves(values, errors)
        return EstimatedCurves(values[:, :, 0], errors[:, :, 0])

    def _checked_and_scaled(self, visits: Trajectories) -> ScaledVisits:
        scaled = self.units.scaled(visits)
        check_new_visits(visits, scaled, self.units, self.zone)
        return scaled


class Summary(NamedTuple):
    """The figures of a fit, in the data's units. A file holds them under these names."""

    log_likelihood: float
    bic: float
    icl: float
    n_parameters: float
    smoothing: float
    converged: bool
    n_iter: int
    n_starts: int
    n_best_starts: int


@dataclass(frozen=True)
class TrajectoryFit:
    model: TrajectoryModel
    labels: Labels
    summary: Summary
    selection: Columns
    coefficients: Columns
    diagnoses: tuple[Diagnosis, ...] = ()
    layout: Layout | None = None
    """That of the training curves, if they came on a grid."""
    rivals: dict[int, "TrajectoryFit"] = field(default_factory=dict)
    """The best fit with each other k that was tried."""
