"""The scales on which a mixture may be fitted. Skew alone makes one population pass for several."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .._runtime.types import Floats

# For each link, whether it takes the distance above an origin or below it, and to which power. The
# power 0 stands for the logarithm.
FORMS = {
    "identity": (1, 1.0),
    "log": (1, 0.0),
    "sqrt": (1, 0.5),
    "reflected log": (-1, 0.0),
    "reflected sqrt": (-1, 0.5),
}
# What BIC charges for choosing a link, and for choosing its origin too.
_CHOSEN, _CHOSEN_WITH_ORIGIN = 2, 3
# The candidates for how far the origin lies beyond the last value, in standard deviations. Nearer
# still, that value's density would grow without bound.
_ROOMS = np.geomspace(0.02, 3, 16)


@dataclass(frozen=True, eq=False)
class Link:
    name: str = "identity"
    origins: Floats = field(default_factory=lambda: np.zeros(1))
    least: Floats = field(default_factory=lambda: np.zeros(1))
    """Nearer than this to its origin, the link goes on straight, so that any new value has one."""
    n_parameters: int = 0

    @property
    def is_identity(self) -> bool:
        return self.name == "identity"

    def __call__(self, values: Floats) -> Floats:
        """For values with a column for each channel. Every link rises."""
        if self.is_identity:
            return values
        sign, power = FORMS[self.name]
        distances = sign * (values - self.origins)
        held = np.maximum(distances, self.least)
        bent = held**power if power else np.log(held)
        return np.asarray(sign * (bent + (distances - held) * self.slopes(values)))

    def slopes(self, values: Floats) -> Floats:
        if self.is_identity:
            return np.ones_like(values)
        sign, power = FORMS[self.name]
        held = np.maximum(sign * (values - self.origins), self.least)
        return np.asarray((power or 1) * held ** (power - 1))

    def means(self, linked: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The mean of values whose links are normal, and its slope in the mean of those."""
        if self.is_identity:
            return linked, np.ones_like(linked)
        sign, power = FORMS[self.name]
        if power:
            return self.origins + sign * (linked**2 + variances), 2 * np.abs(linked)
        distances = np.exp(sign * linked + variances / 2)
        return self.origins + sign * distances, distances

    def formula(self, channel: int, name: str) -> str:
        sign, power = FORMS[self.name]
        origin, function = self.origins[channel], "sqrt" if power else "log"
        if sign < 0:
            return f"-{function}({origin:g} - {name})"
        return (
            f"{function}({name}" + f" {'+-'[int(origin > 0)]} {abs(origin):g}" * bool(origin) + ")"
        )


def links_to_try(wanted: str, values: Floats) -> list[Link]:
    """The first is tried first. `values` has a column for each channel."""
    if wanted == "identity":
        return [Link()]
    if wanted == "auto":
        return [Link(), *_candidates(values)]
    least = np.nanmin(values, axis=0)
    if least.min() < 0 or (least.min() == 0 and wanted == "log"):
        raise ValueError(
            f"link={wanted!r} needs positive values, but the least is {least.min():g}; add a "
            'constant to them, or pass link="auto", which finds one'
        )
    # The root is infinitely steep at 0, so the straight part begins a little above it.
    positive = np.nanmin(np.where(values > 0, values, np.nan), axis=0)
    return [Link(wanted, np.zeros(values.shape[1]), _roughly(positive / 4))]


def _candidates(values: Floats) -> Iterator[Link]:
    columns = [column[~np.isnan(column)] for column in values.T]
    for name, (sign, power) in list(FORMS.items())[1:]:
        edges = np.array([(sign * column).min() for column in columns])
        if sign > 0 and edges.min() > 0:
            yield Link(name, np.zeros(len(columns)), _roughly(edges / 4), _CHOSEN)
        origins = np.array([_likeliest_origin(sign * column, power) for column in columns])
        yield Link(name, sign * origins, _roughly((edges - origins) / 4), _CHOSEN_WITH_ORIGIN)


def _likeliest_origin(values: Floats, power: float) -> float:
    """The one below the values under which their links look most normal (Box and Cox, 1964)."""
    levels = np.unique(values)
    rooms = np.maximum(_ROOMS * values.std(), np.diff(levels).min())
    # Round figures read well, and give no subject's value away.
    units = 10 ** np.floor(np.log10(rooms) - 0.5)
    origins = np.round((levels[0] - rooms) / units) * units
    distances = values - origins[:, np.newaxis]
    linked = distances**power if power else np.log(distances)
    likelihoods = (power - 1) * np.log(distances).mean(axis=1) - np.log(linked.std(axis=1))
    return float(origins[likelihoods.argmax()])


def _roughly(positive: Floats) -> Floats:
    """Down to a power of 2, which gives no subject's value away."""
    return np.asarray(2 ** np.floor(np.log2(positive)))
