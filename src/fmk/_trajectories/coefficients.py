"""The table of coefficients that a paper reports, in the data's units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from math import comb

import numpy as np
from scipy.special import ndtr

from .._data.grid import DAY, positions, time_kind
from .._runtime.types import Array, Columns, Floats
from .basis import Basis
from .mixture import Mixture
from .uncertainty import STEP, Uncertainty
from .units import Units

SHARED, ODDS = -1, "membership: "
# A 95% interval reaches so many standard errors to each side.
REACH = 1.959964
_POSITIVE = re.compile(r"(.*: )?noise variance|variance of .*|effect scale")
# A curve of more functions than a parabola's has no coefficients that a reader could use.
_MOST_POWERS = 3

Row = tuple[str, int, float]


@dataclass(frozen=True)
class Terms:
    """Names a mixture's parameters, and takes them back to the data's units, after any link."""

    units: Units
    basis: Basis
    n_random: int
    time_name: str | None
    channel_names: tuple[str, ...] | None

    def table(
        self, mixture: Mixture, uncertainty: Uncertainty | None, is_unbounded: Array | bool = False
    ) -> Columns:
        """The errors come by the delta method. Without an `uncertainty`, they are NaN.

        `is_unbounded` marks the odds of membership whose error is infinite.
        """
        terms, clusters, estimates = map(np.array, zip(*self._rows(mixture), strict=True))
        errors = np.full(len(terms), np.nan)
        if uncertainty:
            points = [uncertainty.mixture, *uncertainty.nudged()]
            values = np.array([[row[2] for row in self._rows(point)] for point in points])
            slopes = (values[1:] - values[0]) / STEP
            errors = np.sqrt(np.einsum("pt,pt->t", uncertainty.covariance @ slopes, slopes).clip(0))
        is_odds = np.char.startswith(terms, ODDS)
        errors[is_odds] = np.where(np.ravel(is_unbounded), np.inf, errors[is_odds])
        columns = {"term": terms, "cluster": clusters, "estimate": estimates}
        return with_intervals(columns | {"standard_error": errors})

    def _rows(self, mixture: Mixture) -> Iterator[Row]:
        for channel in range(mixture.n_channels):
            yield from self._fixed_effects(mixture, channel)
        yield from self._membership(mixture)
        yield from self._random_effects(mixture)
        for cluster, row in enumerate(mixture.noise * self.units.scales**2):
            for channel, variance in enumerate(row):
                term = self._prefix(channel) + "noise variance"
                yield term, cluster if len(mixture.noise) > 1 else SHARED, variance

    def _fixed_effects(self, mixture: Mixture, channel: int) -> Iterator[Row]:
        encoding, size, prefix = self.units.covariates, self.basis.size, self._prefix(channel)
        own = mixture.means.reshape(mixture.k, mixture.n_channels, -1)[:, channel]
        own = own * self.units.scales[channel]
        columns = self._adjusting
        effects = own[0, size:] / encoding.scales[columns]
        if size <= _MOST_POWERS:
            powers = own[:, :size] @ self._to_powers[size].T
            powers[:, 0] += self.units.levels[channel] - effects @ encoding.levels[columns]
            for name, column in zip(self._power_names, powers.T, strict=False):
                yield from ((prefix + name, cluster, value) for cluster, value in enumerate(column))
        for name, effect in zip(encoding.column_names(encoding.adjust_for), effects, strict=True):
            yield prefix + name, SHARED, effect

    def _membership(self, mixture: Mixture) -> Iterator[Row]:
        """The logarithmic odds of each cluster against the last."""
        encoding = self.units.covariates
        columns = encoding.positions(encoding.membership)
        slopes = (mixture.membership[:-1] - mixture.membership[-1]) / encoding.scales[columns]
        odds = np.log(mixture.weights[:-1, 0] / mixture.weights[-1])
        names = ["intercept", *encoding.column_names(encoding.membership)]
        for name, column in zip(
            names, [odds - slopes @ encoding.levels[columns], *slopes.T], strict=True
        ):
            yield from ((ODDS + name, cluster, value) for cluster, value in enumerate(column))

    def _random_effects(self, mixture: Mixture) -> Iterator[Row]:
        """The covariance is that of the last cluster, whose scale is 1."""
        if not mixture.rank:
            return
        scales, count = mixture.effect_scales[:, 0], self.n_random
        yield from (("effect scale", at, own / scales[-1]) for at, own in enumerate(scales[:-1]))
        if count > _MOST_POWERS:
            return
        by_channel = mixture.loadings.reshape(mixture.n_channels, -1, mixture.rank)[:, :count]
        in_units = (
            self._to_powers[count] @ by_channel * self.units.scales[:, np.newaxis, np.newaxis]
        )
        loadings = scales[-1] * in_units.reshape(-1, mixture.rank)
        covariance = loadings @ loadings.T
        names = [
            self._prefix(channel) + name
            for channel in range(mixture.n_channels)
            for name in self._power_names[:count]
        ]
        for one, other in combinations_with_replacement(range(len(names)), 2):
            term = f"covariance of {names[one]} and {names[other]}"
            yield (
                f"variance of {names[one]}" if one == other else term,
                SHARED,
                covariance[one, other],
            )

    def _prefix(self, channel: int) -> str:
        if self.units.scales.size == 1:
            return ""
        return f"{self.channel_names[channel] if self.channel_names else f'channel {channel}'}: "

    @cached_property
    def _adjusting(self) -> Array:
        return self.units.covariates.positions(self.units.covariates.adjust_for)

    @cached_property
    def _power_names(self) -> list[str]:
        name = (self.time_name or "time") + " in days" * (
            time_kind(self.units.time_range) != "numbers"
        )
        return ["intercept", name, f"{name} squared"]

    @cached_property
    def _to_powers(self) -> dict[int, Floats]:
        counts = {self.basis.size, self.n_random}
        return {count: self._powers_of_first(count) for count in counts if count <= _MOST_POWERS}

    def _powers_of_first(self, count: int) -> Floats:
        """The matrix from the first functions' coefficients to those of 1, the time and its square.

        Timedeltas count in days, and datetimes in days since the first visit.
        """
        points, times = np.linspace(0, 1, count), self.units.time_range
        zero = times[0] if time_kind(times) == "datetimes" else np.zeros(1, times.dtype)[0]
        first, last = positions(times, zero) / (1 if time_kind(times) == "numbers" else DAY)
        of_scaled = np.linalg.solve(np.vander(points, count, True), self.basis(points)[:, :count])
        # The binomial expansion of each power of (time - first) / (last - first).
        expansion = [
            [
                comb(power, own) * (-first) ** max(power - own, 0) / (last - first) ** power
                for power in range(count)
            ]
            for own in range(count)
        ]
        return np.asarray(np.array(expansion) @ of_scaled)


def with_intervals(table: Columns) -> Columns:
    """Add Wald's 95% intervals, and the p-values against 0.

    A variance or a scale cannot be negative, so it gets the interval of its logarithm, and no test.
    """
    estimates, errors = table["estimate"], table["standard_error"]
    is_positive = np.array([bool(_POSITIVE.fullmatch(term)) for term in table["term"]], bool)
    with np.errstate(all="ignore"):
        lower, upper = (
            np.where(is_positive, estimates * np.exp(reach / estimates), estimates + reach)
            for reach in (-REACH * errors, REACH * errors)
        )
        p_values = np.where(is_positive, np.nan, 2 * ndtr(-np.abs(estimates) / errors))
    return table | {"lower": lower, "upper": upper, "p_value": p_values}
