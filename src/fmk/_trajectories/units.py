"""Takes times to [0, 1] and values to unit variance, so that their own units change nothing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.grid import positions, time_kind
from .._data.strays import is_beyond
from .._read.visits import Trajectories, by_channel, channel_name, subjects_of_visits
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .covariates import Encoding
from .links import Link

# The curves go on for this share of the fitted range beyond each of its ends. New subjects are
# bound to come a little outside, and further out a spline would be pure guesswork.
MARGIN = 0.05
# In a channel's standard deviations. A smaller step is the arithmetic's, and not the scale's. Below
# this variance, the likelihood would be mostly rounding.
_LEAST_STEP, _LEAST_NOISE = 1e-6, 1e-8
_LONGEST_IN_ANY_UNIT = 1e9  # seconds


class ScaledVisits(NamedTuple):
    ends: Array
    times: Floats
    """NaN for a visit that lies too far outside the fitted range."""
    values: Floats
    """A column for each channel."""
    adjustments: Floats
    """A row for each visit."""
    predictors: Floats
    """A row for each subject."""

    def has_values(self) -> Array:
        """A mask of the subjects who have a visit that counts."""
        is_used = ~np.isnan(self.values).all(axis=1) & ~np.isnan(self.times)
        return np.asarray(np.diff(np.append(0, np.cumsum(is_used))[self.ends]) > 0)


@dataclass(frozen=True)
class Units:
    time_range: Array
    """The first and the last time at which anything was measured, as the user's kind of time."""
    levels: Floats
    scales: Floats
    """Each channel's mean and standard deviation, after the link."""
    covariates: Encoding
    link: Link
    bounds: Floats
    """A value beyond these two rows is a stray, and counts as missing."""

    @classmethod
    def of(cls, visits: Trajectories, covariates: Encoding, link: Link, bounds: Floats) -> "Units":
        levels, scales = np.empty((2, by_channel(visits).shape[1]))
        for channel, column in enumerate(link(by_channel(visits)).T):
            values, name = column[~np.isnan(column)], channel_name(visits.names, channel)
            if np.ptp(values) <= core.rounding_of(values[:100, np.newaxis])[0]:
                raise ValueError(
                    f"{name} has the same value at every visit, as 1 sample would, so it cannot "
                    "tell subjects apart; leave it out"
                )
            size = np.abs(values).max()  # in units of which no square overflows
            levels[channel], scales[channel] = (values / size).mean(), (values / size).std()
            levels[channel], scales[channel] = size * levels[channel], size * scales[channel]
        times = visits.times[~np.isnan(by_channel(visits)).all(axis=1)]
        if times.min() == times.max():
            raise ValueError(
                f"every visit has the same {visits.time_name or 'time'}, so there are no curves to "
                "cluster; check which column holds the times"
            )
        return cls(np.array([times.min(), times.max()]), levels, scales, covariates, link, bounds)

    def scaled_times(self, times: Array, name: str) -> Floats:
        if time_kind(times) != time_kind(self.time_range):
            raise ValueError(
                f"{name} holds {time_kind(times)}, but the model was fitted on "
                f"{time_kind(self.time_range)}; convert them"
            )
        first, last = positions(self.time_range, self.time_range[0])
        scaled = (positions(times, self.time_range[0]) - first) / (last - first)
        return np.where(np.abs(scaled - 0.5) <= 0.5 + MARGIN, scaled, np.nan)

    def scaled(self, visits: Trajectories) -> ScaledVisits:
        times = self.scaled_times(visits.times, f"the visits' {visits.time_name or 'time'}")
        values = by_channel(visits)
        values = self.link(np.where(is_beyond(values, self.bounds), np.nan, values))
        values = (values - self.levels) / self.scales
        return ScaledVisits(
            visits.ends.astype(np.int64), times, values, *self.covariates.scaled(visits)
        )

    def log_slopes(self, visits: Trajectories, scaled: ScaledVisits) -> Floats:
        """For each subject, what its log-likelihood gains on the way back to the data's units."""
        is_used = ~np.isnan(scaled.values) & ~np.isnan(scaled.times)[:, np.newaxis]
        slopes = np.where(is_used, self.link.slopes(by_channel(visits)) / self.scales, 1.0)
        subjects = subjects_of_visits(visits)
        return np.bincount(subjects, np.log(slopes).sum(axis=1), len(visits)).astype(float)

    def times_at(self, scaled: Floats) -> Array:
        first, last = self.time_range
        if time_kind(self.time_range) == "numbers":
            return np.asarray(first + (last - first) * scaled)
        # A unit as coarse as the second could not tell the points of a short range apart, and the
        # span of a long one would overflow in nanoseconds.
        seconds = float(positions(self.time_range, first)[1])
        kind, is_long = self.time_range.dtype.kind, seconds > _LONGEST_IN_ANY_UNIT
        unit = np.dtype(f"{kind}8[ms]")
        first, last = self.time_range.astype(
            unit if is_long else np.promote_types(first.dtype, unit)
        )
        return np.asarray(first + (last - first) * scaled)


def least_noise(values: Floats) -> Floats:
    """For each channel of scaled values, the variance h^2 / 12 that rounding to a step h adds."""
    steps = [np.diff(np.unique(column[~np.isnan(column)])) for column in values.T]
    least = np.array(
        [own[own > _LEAST_STEP].min() if (own > _LEAST_STEP).any() else 0 for own in steps]
    )
    return np.asarray(np.maximum(least**2 / 12, _LEAST_NOISE))
