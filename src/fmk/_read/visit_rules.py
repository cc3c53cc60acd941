"""Every check on the subjects that a mixture is fitted on. Each rule gives a message, or None.

To add one, put it in a list at the end. It must stay quiet on ordinary cohorts. A model keeps its
doubts, so those name no subject.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._data.strays import is_beyond, sound_range
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .visits import Trajectories, by_channel, channel_name, subject_of_visit, subjects_of_visits

_FEWEST_SUBJECTS = 10
# A scale with no more levels is coarse. At a ceiling lies at least this share of the values.
_MOST_COARSE_LEVELS, _AT_CEILING = 6, 0.05
# A code that is rarer than this is set aside as a stray.
_LEAST_SHARE_OF_CODE = 0.01


class Column(NamedTuple):
    """The measured values of one channel or covariate, and the visit of each."""

    visits: Trajectories
    name: str
    values: Floats
    positions: Array

    @classmethod
    def of(cls, visits: Trajectories, name: str, values: Floats) -> "Column":
        measured = np.flatnonzero(~np.isnan(values))
        return cls(visits, name, values[measured], measured)

    def first_holder(self, is_meant: Array) -> str:
        return subject_of_visit(self.visits, self.positions[is_meant.argmax()])


def require_sound(visits: Trajectories, covariates: Sequence[str], chooses_k: bool) -> None:
    if len(visits) < _FEWEST_SUBJECTS:
        return
    numeric = [
        Column.of(visits, f"the covariate {name!r}", own.values)
        for name, own in visits.covariates.items()
        if name in covariates and own.levels is None
    ]
    of_channels = [*_REFUSALS_OF_A_CHANNEL, *[yes_or_no] * chooses_k]
    messages = [
        *(rule(visits) for rule in _REFUSALS_OF_THE_TABLE),
        *(rule(channel) for channel in _channels(visits) for rule in of_channels),
        *(rule(own) for own in numeric if own.values.size for rule in _REFUSALS_OF_A_COVARIATE),
    ]
    for message in filter(None, messages):
        raise ValueError(message)


def doubts_about(visits: Trajectories) -> Iterator[str]:
    """The first rule that speaks of each channel."""
    for channel in _channels(visits) if len(visits) >= _FEWEST_SUBJECTS else ():
        if message := next(filter(None, (rule(channel) for rule in _DOUBTS)), None):
            yield message


def _channels(visits: Trajectories) -> list[Column]:
    columns = enumerate(by_channel(visits).T)
    return [Column.of(visits, channel_name(visits.names, at), column) for at, column in columns]


def _own_steps(visits: Trajectories) -> Array:
    """For each visit but the last, whether the next is of the same subject."""
    return np.asarray(np.diff(subjects_of_visits(visits)) == 0)


def one_row_an_id(visits: Trajectories) -> str | None:
    if visits.id_name is None or len(visits.times) > len(visits):
        return None
    return (
        f"column {visits.id_name!r} differs on every row, so each subject has one visit and shows "
        "no course; pass the column that names the subjects, or use scikit-learn's GaussianMixture"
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


def coded_as_missing(column: Column) -> str | None:
    least_count = _LEAST_SHARE_OF_CODE * column.values.size
    if (code := core.missing_code(column.values.reshape(-1, 1), least_count)) is None:
        return None
    is_code = column.values == code
    return (
        f"{column.name} has the value {code:g} at {np.count_nonzero(is_code):,} visits, first for "
        f"{column.first_holder(is_code)}; if it marks what was not measured, replace it with NaN, "
        "and else change the column's units"
    )


def stray_value(column: Column) -> str | None:
    if not (is_far := is_beyond(column.values, sound_range(column.values))).any():
        return None
    return (
        f"{column.first_holder(is_far)} has the value {column.values[is_far][0]:g} in "
        f"{column.name}, so far from nearly all others that it would decide the effect; mend it, "
        "or if it is real, take the covariate's logarithm or its ranks"
    )


def constant_within_subjects(channel: Column) -> str | None:
    is_own = np.diff(subjects_of_visits(channel.visits)[channel.positions]) == 0
    if is_own.sum() < _FEWEST_SUBJECTS or np.diff(channel.values)[is_own].any():
        return None
    return (
        f"{channel.name} never changes within a subject, so it would decide the clusters; if it "
        "describes the subjects, as sex does, pass it to fmk.trajectories among the covariates"
    )


def yes_or_no_point(channel: Column) -> str | None:
    """In a wide table, the first or the last point has two values, beyond those of all others."""
    times = channel.visits.times[channel.positions]
    for name, is_edge in (("first", times == times.min()), ("last", times == times.max())):
        levels, others = np.unique(channel.values[is_edge]), channel.values[~is_edge]
        is_binary = is_edge.sum() >= _FEWEST_SUBJECTS and levels.size == 2
        if is_binary and channel.visits.id_name is None and np.mean(others % 1 != 0) > 0.5:
            return (
                f"the {name} point of the curves has only the values {levels[0]:g} and "
                f"{levels[1]:g}, so it describes the subjects, as sex does; leave it out"
            )
    return None


def yes_or_no(channel: Column) -> str | None:
    if np.unique(channel.values).size != 2:
        return None
    return (
        f"{channel.name} is a yes-or-no outcome, but the model takes its noise as Gaussian, so it "
        "cannot tell how many clusters there are; use a finer score, or give n_clusters one number"
    )


def coarse_scale(channel: Column) -> str | None:
    if (n_levels := np.unique(channel.values).size) > _MOST_COARSE_LEVELS:
        return None
    scale = "a yes-or-no outcome" if n_levels == 2 else f"a coarse scale of {n_levels} levels"
    return (
        f"{channel.name} is {scale}, but the model takes its noise as Gaussian, so the clusters "
        "may only mirror the levels; distrust their number, or use a finer score"
    )


def ceiling_or_floor(channel: Column) -> str | None:
    counts = np.unique(channel.values, return_counts=True)[1]
    for name, end, inner in (("ceiling", -1, -2), ("floor", 0, 1)):
        share = counts[end] / channel.values.size
        if share >= _AT_CEILING and counts[end] > counts[inner]:
            return (
                f"{share:.0%} of the values in {channel.name} lie at a {name}, which can make one "
                "population look like several; distrust the number of clusters"
            )
    return None


ColumnRule = Callable[[Column], str | None]
_REFUSALS_OF_THE_TABLE: list[Callable[[Trajectories], str | None]] = [
    one_row_an_id,
    time_stands_still,
    repeated_rows,
]
_REFUSALS_OF_A_CHANNEL: list[ColumnRule] = [
    coded_as_missing,
    constant_within_subjects,
    yes_or_no_point,
]
_REFUSALS_OF_A_COVARIATE: list[ColumnRule] = [coded_as_missing, stray_value]
_DOUBTS: list[ColumnRule] = [coarse_scale, ceiling_or_floor]
