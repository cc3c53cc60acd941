"""Every doubt about the subjects that a mixture is fitted on. Each rule gives a message, or None.

To add one, put it in a list at the end. It must stay quiet on ordinary cohorts.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._data.grid import positions, shown
from .._data.strays import missing_code, stray
from .._runtime.types import Array, Floats
from .visits import Trajectories, by_channel, channel_name, subject_of_visit, subjects_of_visits

_FEWEST_SUBJECTS = 10
# A scale with no more levels is coarse. At a ceiling lies at least this share of the values.
_MOST_COARSE_LEVELS, _AT_CEILING = 6, 0.05


class Channel(NamedTuple):
    """One channel's measured values, and the visit of each."""

    visits: Trajectories
    name: str
    values: Floats
    positions: Array

    def holder_of(self, value: float) -> str:
        return subject_of_visit(self.visits, self.positions[np.argmax(self.values == value)])


def doubts_about(visits: Trajectories) -> Iterator[str]:
    """The first rule that speaks of the table, and the first for each channel."""
    if len(visits) < _FEWEST_SUBJECTS:
        return
    yield from _first(rule(visits) for rule in _OF_THE_TABLE)
    for number, column in enumerate(by_channel(visits).T):
        measured = np.flatnonzero(~np.isnan(column))
        channel = Channel(visits, channel_name(visits.names, number), column[measured], measured)
        yield from _first(rule(channel) for rule in _OF_A_CHANNEL)


def _first(messages: Iterator[str | None]) -> list[str]:
    return next(([message] for message in messages if message), [])


def _own_steps(visits: Trajectories) -> Array:
    """For each visit but the last, whether the next is of the same subject."""
    return np.asarray(np.diff(subjects_of_visits(visits)) == 0)


def one_row_an_id(visits: Trajectories) -> str | None:
    if visits.id_name is None or len(visits.times) > len(visits):
        return None
    return (
        f"column {visits.id_name!r} differs on every row, so each subject has one visit and shows "
        "no course; if that column numbers the rows, pass the one that names the subjects"
    )


def repeated_rows(visits: Trajectories) -> str | None:
    values = np.nan_to_num(by_channel(visits))
    is_copy = (visits.times[1:] == visits.times[:-1]) & (values[1:] == values[:-1]).all(axis=1)
    if (n_copies := np.count_nonzero(is_copy & _own_steps(visits))) < 0.4 * len(values):
        return None
    return (
        f"{n_copies:,} of the {len(values):,} rows repeat another in the columns "
        f"{visits.id_name!r}, {visits.time_name!r} and {', '.join(map(repr, visits.names or ()))}, "
        "which makes the noise seem to vanish; drop the duplicates, as with drop_duplicates()"
    )


def time_stands_still(visits: Trajectories) -> str | None:
    is_own = _own_steps(visits)
    if not is_own.any() or (visits.times[1:] != visits.times[:-1])[is_own].any():
        return None
    return (
        f"column {visits.time_name!r} never changes within a subject, as an age at baseline would "
        "not; pass the column that holds the time of each visit"
    )


def stray_time(visits: Trajectories) -> str | None:
    times = positions(visits.times, visits.times[0])
    if (far := stray(times)) is None:
        return None
    visit = int(np.argmax(times == far))
    return (
        f"{subject_of_visit(visits, visit)} has a visit at "
        f"{shown(visits.times[visit], visits.zone)} in column {visits.time_name or 'time'!r}, far "
        "from all the others, which squeezes them into one end of the curves; mend that time, or "
        "drop the visit"
    )


def coded_as_missing(channel: Channel) -> str | None:
    if (code := missing_code(channel.values, 0.01 * len(channel.values))) is None:
        return None
    return (
        f"{channel.name} has the value {code:g} at {np.count_nonzero(channel.values == code):,} "
        f"visits, first for {channel.holder_of(code)}; if it marks what was not measured, replace "
        "it with NaN"
    )


def stray_value(channel: Channel) -> str | None:
    if (far := stray(channel.values)) is None:
        return None
    return (
        f"{channel.holder_of(far)} has the value {far:g} in {channel.name}, far from nearly all "
        "others, and such values can decide the clusters; mend them, or replace them with NaN"
    )


def constant_within_subjects(channel: Channel) -> str | None:
    is_own = np.diff(subjects_of_visits(channel.visits)[channel.positions]) == 0
    if is_own.sum() < _FEWEST_SUBJECTS or np.diff(channel.values)[is_own].any():
        return None
    return (
        f"{channel.name} never changes within a subject, so it will decide the clusters; if it "
        "describes the subjects, as sex does, pass it to fmk.trajectories among the covariates"
    )


def coarse_scale(channel: Channel) -> str | None:
    if (n_levels := np.unique(channel.values).size) > _MOST_COARSE_LEVELS:
        return None
    scale = "a yes-or-no outcome" if n_levels == 2 else f"a coarse scale of {n_levels} levels"
    return (
        f"{channel.name} is {scale}, but the model takes its noise as Gaussian, so the clusters "
        "may only mirror the levels; distrust their number, or use a finer score"
    )


def ceiling_or_floor(channel: Channel) -> str | None:
    levels, counts = np.unique(channel.values, return_counts=True)
    for name, end, inner in (("ceiling", -1, -2), ("floor", 0, 1)):
        share = counts[end] / channel.values.size
        if share >= _AT_CEILING and counts[end] > counts[inner]:
            return (
                f"{share:.0%} of the values in {channel.name} lie at a {name} of {levels[end]:g}, "
                "which can make one population look like several; distrust the number of clusters, "
                "or transform the values to normal scores"
            )
    return None


_OF_THE_TABLE: list[Callable[[Trajectories], str | None]] = [
    one_row_an_id,
    time_stands_still,
    repeated_rows,
    stray_time,
]
_OF_A_CHANNEL: list[Callable[[Channel], str | None]] = [
    coded_as_missing,
    stray_value,
    constant_within_subjects,
    coarse_scale,
    ceiling_or_floor,
]
