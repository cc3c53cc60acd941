"""Checks further subjects against a fitted mixture.

A few visits that lie far outside the fit are left out, with a warning. If most do, their units or
their column must be wrong, and any answer would be too.
"""

import numpy as np

from .._data.grid import shown
from .._data.strays import is_beyond
from .._read.visits import Trajectories, by_channel, channel_name, subject_of_visit
from .._runtime.types import Array
from .._runtime.warn import warn
from .units import MARGIN, ScaledVisits, Units

# Fewer visits than this can mostly lie outside by chance.
_TELLING_VISITS = 10
# In standard deviations. A small cluster's values can lie beyond the first, and only a very rare
# level of a covariate beyond the second.
_FAR_VALUE, _FAR_COVARIATE = 4.0, 10.0


def check_new_visits(
    visits: Trajectories, scaled: ScaledVisits, units: Units, zone: str | None
) -> None:
    values = by_channel(visits)
    first, last = (shown(time, zone) for time in units.time_range)
    is_measured = np.asarray(~np.isnan(values).all(axis=1))
    outside = f"outside the fitted range of {first} to {last} by more than {MARGIN:.0%} of it"
    _check_left_out(visits, np.isnan(scaled.times) & is_measured, is_measured, outside)
    for channel, is_stray in enumerate(is_beyond(values, units.bounds).T):
        name = channel_name(visits.names, channel)
        is_known = ~np.isnan(values[:, channel]) & ~np.isnan(scaled.times)
        _check_left_out(
            visits, is_stray & is_known, is_known, f"grossly far from the training values in {name}"
        )
        if 2 * np.count_nonzero(np.abs(scaled.values[:, channel]) > _FAR_VALUE) > is_known.sum():
            warn(
                f"most values in {name} lie more than {_FAR_VALUE:g} standard deviations from the "
                "training mean; check their units, and which column they came from"
            )
    encoding = units.covariates
    for names, columns in (
        (encoding.adjust_for, scaled.adjustments),
        (encoding.membership, scaled.predictors),
    ):
        for name, column in zip(encoding.column_names(names), columns.T, strict=True):
            if name in names and 2 * np.count_nonzero(np.abs(column) > _FAR_COVARIATE) > len(
                column
            ):
                raise ValueError(
                    f"the covariate {name!r} mostly lies over {_FAR_COVARIATE:g} standard "
                    "deviations from its training mean; check its units, or fit again on such "
                    "subjects"
                )


def _check_left_out(visits: Trajectories, is_out: Array, is_known: Array, where: str) -> None:
    if not (count := np.count_nonzero(is_out)):
        return
    first = int(is_out.argmax())
    fault = (
        f"{count:,} visit(s) lie {where}; the first is that of {subject_of_visit(visits, first)} "
        f"at {shown(visits.times[first], visits.zone)}"
    )
    if 2 * count > np.count_nonzero(is_known) >= _TELLING_VISITS:
        raise ValueError(
            f"{fault}. Those are most, so check the units, or fit again on such subjects"
        )
    warn(f"{fault}. They are left out")
