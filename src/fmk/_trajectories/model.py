"""All that is needed to apply a fitted mixture to subjects, as plain arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.grid import shown
from .._data.layout import Layout
from .._model.fit import Diagnosis
from .._read.visits import (
    Trajectories,
    by_channel,
    channel_name,
    subject_of_visit,
    subjects_of_visits,
)
from .._runtime.threads import spans
from .._runtime.types import Array, Columns, Floats, Labels
from .._runtime.warn import warn
from .basis import Basis
from .cohort import Cohort
from .mixture import Mixture
from .uncertainty import MeanErrors
from .units import MARGIN, ScaledVisits, Units

# Subjects are smoothed in blocks whose curves, under every cluster, have about so many values.
_BLOCK_VALUES = 2**20
_FAR = 4.0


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
        """Each subject's log-likelihood, in the data's units, and its probabilities."""
        scaled = self.units.scaled(visits)
        self._warn_of_outside(visits, scaled.times)
        self._warn_of_other_units(visits, scaled)
        cohort = Cohort.of(scaled, self.basis, n_threads)
        log_likelihoods, probabilities = cohort.posteriors(self.mixture)
        if (bad := np.flatnonzero(~np.isfinite(log_likelihoods))).size:
            raise ValueError(
                f"{subject_of_visit(visits, visits.ends[bad[0]])} has values that are too large to "
                "square in float64; check their units"
            )
        is_used = ~np.isnan(scaled.values) & ~np.isnan(scaled.times)[:, np.newaxis]
        changes = is_used @ np.log(self.units.scales)
        log_likelihoods -= np.bincount(subjects_of_visits(visits), changes, len(visits))
        return log_likelihoods, probabilities

    def mean_curves(self, grid: Array) -> MeanCurves:
        curves = MeanCurves(*self._in_data_units(*self._means_and_variances(grid)))
        curves.covariates = self.usual_covariates
        return curves

    def smooth(self, visits: Trajectories, grid: Array, n_threads: int) -> EstimatedCurves:
        """Each subject's posterior mean and deviation, over its cluster and its random effects."""
        design, scaled = self._design(self.basis, grid), self.units.scaled(visits)
        self._warn_of_outside(visits, scaled.times)
        self._warn_of_other_units(visits, scaled)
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
        return self._in_data_units(values, variances)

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

    def _in_data_units(self, rows: Floats, variances: Floats) -> EstimatedCurves:
        values, errors = (
            part.reshape(len(rows), self.n_channels, -1).swapaxes(1, 2) * self.units.scales
            for part in (rows, np.sqrt(variances.clip(0)))
        )
        values = values + self.units.levels
        if self.has_channel_axis:
            return EstimatedCurves(values, errors)
        return EstimatedCurves(values[:, :, 0], errors[:, :, 0])

    def _warn_of_other_units(self, visits: Trajectories, scaled: ScaledVisits) -> None:
        n_far = np.count_nonzero(np.abs(scaled.values) > _FAR, axis=0)
        for channel in np.flatnonzero(
            2 * n_far > np.count_nonzero(~np.isnan(scaled.values), axis=0)
        )[:1]:
            warn(
                f"most values in {channel_name(visits.names, channel)} lie more than {_FAR:g} "
                f"standard deviations from the training mean of {self.units.levels[channel]:.4g}, "
                "so their probabilities mean little; check their units, and which column they "
                "came from"
            )

    def _warn_of_outside(self, visits: Trajectories, scaled_times: Floats) -> None:
        outside = np.flatnonzero(np.isnan(scaled_times) & ~np.isnan(by_channel(visits)).all(axis=1))
        if outside.size:
            first, last = (shown(time, self.zone) for time in self.units.time_range)
            warn(
                f"{outside.size:,} visit(s) lie outside the fitted range of {first} to {last} by "
                f"more than {MARGIN:.0%} of it, and are left out; the first is that of "
                f"{subject_of_visit(visits, outside[0])} at "
                f"{shown(visits.times[outside[0]], self.zone)}. Check the times' units, or fit "
                "again on subjects who cover those times"
            )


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
