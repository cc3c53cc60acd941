"""Sets aside the visits whose value or time is grossly stray, before anything is estimated."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.grid import positions, shown
from .._data.strays import NO_BOUNDS, is_beyond, sound_range
from .._read.visits import (
    Trajectories,
    by_channel,
    channel_name,
    subject_of_visit,
    subjects_of_visits,
)
from .._runtime.types import Array, Floats
from .diagnoses import Finding

# So many subjects whose every visit lies far out are a cluster, and no slip.
_SMALLEST_GROUP = 5


class Screened(NamedTuple):
    visits: Trajectories
    """With NaN for each value that was set aside."""
    bounds: Floats
    """The least and the greatest sound value, with a column for each channel."""
    findings: list[Finding]


def screened(visits: Trajectories) -> Screened:
    values, subjects, findings = by_channel(visits).copy(), subjects_of_visits(visits), []
    is_measured = ~np.isnan(values).all(axis=1)
    times = np.where(is_measured, positions(visits.times, visits.times[0]), np.nan)
    if (is_stray := is_beyond(times, _bounds(times, subjects))).any():
        first = int(is_stray.argmax())
        example = f"{subject_of_visit(visits, first)} at {shown(visits.times[first], visits.zone)}"
        findings.append(_finding(is_stray, f"column {visits.time_name or 'time'!r}", example))
        values[is_stray] = np.nan
    bounds = np.column_stack([_bounds(column, subjects) for column in values.T])
    for channel, is_stray in enumerate(is_beyond(values, bounds).T):
        if is_stray.any():
            first = int(is_stray.argmax())
            example = f"{subject_of_visit(visits, first)}, with {values[first, channel]:g}"
            findings.append(_finding(is_stray, channel_name(visits.names, channel), example))
            values[is_stray, channel] = np.nan
    return Screened(replace(visits, values=values.reshape(visits.values.shape)), bounds, findings)


def _bounds(values: Floats, subjects: Array) -> Floats:
    bounds, counts = sound_range(values), np.bincount(subjects, ~np.isnan(values))
    for side, is_far in enumerate([values < bounds[0], values > bounds[1]]):
        is_all_far = (np.bincount(subjects, is_far) == counts) & (counts > 1)
        if np.count_nonzero(is_all_far) >= _SMALLEST_GROUP:
            bounds[side] = NO_BOUNDS[side]
    return bounds


def _finding(is_stray: Array, name: str, example: str) -> Finding:
    return Finding(
        "strays",
        f"set aside {np.count_nonzero(is_stray):,} stray visit(s), grossly far from all others in "
        f"{name}",
        f"; the first is that of {example}. Mend them if they are slips",
    )
