"""Long tables whose subjects have visits at times of their own, on no grid."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._data.curves import Curves
from .._data.grid import shown
from .._runtime.checks import is_instance
from .._runtime.types import Array, Floats
from .._runtime.warn import warn
from .covariates import Covariate, read_covariate
from .numbers import as_numbers
from .resampling.long_columns import read_long_columns
from .tables import table_of_columns
from .times import Times, display_zone, require_comparable

_FEWEST_TO_JUDGE = 10


@dataclass(frozen=True, repr=False, eq=False)
class Trajectories:
    """The result of `trajectories`: each subject's own visits.

    ``len`` gives the number of subjects. Indexing by a slice, a mask or positions picks subjects,
    so scikit-learn can split them.

    Attributes
    ----------
    ids : ndarray of shape (n_subjects,)
        Each subject's id, sorted. Results have a row for each, in this order.
    ends : ndarray of shape (n_subjects + 1,)
        Subject i has the visits ``ends[i]:ends[i + 1]``, in time order.
    times : ndarray of shape (n_visits,)
        Numbers, timedeltas, or datetimes. Datetimes that had a zone are in UTC.
    values : ndarray of shape (n_visits,) or (n_visits, n_channels)
        NaN marks a value that was not measured.
    time_name : str or None
        The name of the column of times.
    names : tuple of str, or None
        The names of the columns of values.
    zone : str or None
        The time zone in which datetimes are shown.
    covariates : dict
        For each covariate's name, a named tuple of ``values, levels``. There is a value for each
        visit. For text and categories it is a position among the levels, which are otherwise None.
    id_name : str or None
        The name of the column of ids.
    """

    ids: Array
    ends: Array
    times: Array
    values: Floats
    time_name: str | None = None
    names: tuple[str, ...] | None = None
    zone: str | None = None
    covariates: dict[str, Covariate] = field(default_factory=dict)
    id_name: str | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def shape(self) -> tuple[int]:
        """The number of subjects, in the form that scikit-learn asks for."""
        return (len(self),)

    def __getitem__(self, subjects: Any) -> "Trajectories":
        picked = np.atleast_1d(np.arange(len(self))[subjects])
        counts = np.diff(self.ends)[picked]
        ends = np.append(0, np.cumsum(counts))
        visits = np.arange(ends[-1]) + np.repeat(self.ends[picked] - ends[:-1], counts)
        times, values = self.times[visits], self.values[visits]
        covariates = {name: own.take(visits) for name, own in self.covariates.items()}
        ids = self.ids[picked]
        return replace(self, ids=ids, ends=ends, times=times, values=values, covariates=covariates)

    def __repr__(self) -> str:
        lines = [f"Trajectories of {len(self):,} subjects, with {len(self.times):,} visits"]
        if len(self.times):
            lines.append(f"  {self.time_name or 'time'}: {_range_of(self.times, self.zone)}")
        for channel, column in enumerate(by_channel(self).T):
            name = self.names[channel] if self.names else f"channel {channel}"
            lines.append(f"  {name}: {_range_of(column[~np.isnan(column)])}")
        if self.covariates:
            lines.append(f"  covariates: {', '.join(self.covariates)}")
        return "\n".join(lines)


def _range_of(values: Array, zone: str | None = None) -> str:
    if not values.size:
        return "no values"
    ends = values.min(), values.max()
    return " to ".join(
        f"{end:.6g}" if values.dtype.kind == "f" else shown(end, zone) for end in ends
    )


def trajectories(
    table: Any,
    id: Hashable | list[Hashable],
    time: Hashable,
    values: Any = None,
    *,
    covariates: Any = (),
) -> Trajectories:
    """Read a table that has a row for each visit, for `TrajectoryMixture`.

    Parameters
    ----------
    table : pandas, polars or Arrow table, or a mapping of columns
        Its rows may come in any order. A subject may have one visit, or several at one time.
    id : column name, or list of column names
        The column, or the columns, that say which subject a row belongs to.
    time : column name
        The column of numbers, datetimes or timedeltas. Subjects are compared at equal times, so it
        is usually their age, or the time since a baseline.
    values : column name, or list of column names, optional
        A list gives a channel for each name, and NaN marks one that a visit did not measure. By
        default, every other column is taken.
    covariates : column name, or list of column names, default=()
        Columns that go with the visits and are not values, for a mixture's `adjust_for` and
        `membership`. Text and categories become indicators, against their first level.

    Returns
    -------
    Trajectories
        The subjects in the order of their sorted ids.

    See Also
    --------
    TrajectoryMixture : Clusters them.
    from_long : Puts a table of many readings on a grid.

    Examples
    --------
    >>> table = {"id": ["b", "a", "b"], "age": [9.5, 4.0, 7.0], "height": [135, 102, 121]}
    >>> fmk.trajectories(table, "id", "age", "height")
    Trajectories of 2 subjects, with 3 visits
      age: 4 to 9.5
      height: 102 to 135
    """
    table = table_of_columns(table)
    set_aside = (
        list(covariates)
        if isinstance(covariates, Collection) and not isinstance(covariates, str)
        else [covariates]
    )
    with table.blaming_the_file():
        columns = read_long_columns(table, id, time, values, set_aside)
    samples = columns.grouped()
    assert samples.ids is not None
    require_comparable(Times(samples.times, samples.zones))
    subjects = np.repeat(np.arange(len(samples)), np.diff(samples.ends))
    if message := restarting_ids(subjects, samples.times, str(id)):
        warn(message)
    others, rows = {}, columns.rows[columns.order]
    for name in set_aside:
        at = table.names.index(name)
        others[str(name)] = read_covariate(table.column(at), table.categories(at), str(name)).take(
            rows
        )
    # Visits at one time are ordered by their values, so that no sum depends on the rows' order.
    order = np.lexsort((samples.times, subjects))
    if (samples.times[order[1:]] == samples.times[order[:-1]]).any():
        ties = (*(own.values for own in others.values()), *samples.values.T)
        order = np.lexsort((*ties, samples.times, subjects))
    return checked(
        Trajectories(
            samples.ids,
            samples.ends,
            samples.times[order],
            samples.values[order] if samples.has_channel_axis else samples.values[order, 0],
            str(time),
            columns.names,
            display_zone(samples.zones),
            {name: own.take(order) for name, own in others.items()},
            str(id),
        )
    )


def restarting_ids(subjects: Array, times: Array, name: str) -> str | None:
    """Whether most ids have two runs of rising times, in the order in which the rows came."""
    is_own_step = np.diff(subjects) == 0
    goes_back = is_own_step & (times[1:] < times[:-1])
    n_restarted, n_subjects = np.unique(subjects[1:][goes_back]).size, subjects[-1] + 1
    # Shuffled rows go back at half of their steps.
    is_ordered = 3 * np.count_nonzero(goes_back) <= np.count_nonzero(is_own_step)
    if not (is_ordered and 2 * n_restarted > n_subjects >= _FEWEST_TO_JUDGE):
        return None
    return (
        f"the times start again within {n_restarted:,} of the {n_subjects:,} ids in column "
        f"{name!r}, as if the ids restarted in each arm or site; if so, pass a list of both "
        "columns as id. If the rows are replicates, sort them by time to silence this"
    )


def checked(visits: Trajectories) -> Trajectories:
    if (bad := np.flatnonzero(~np.isfinite(visits.times))).size:
        raise ValueError(
            f"{subject_of_visit(visits, bad[0])} has a visit whose {visits.time_name or 'time'} is "
            f"{visits.times[bad[0]]}; drop that visit, or fill in its time"
        )
    for visit, channel in np.argwhere(np.isinf(by_channel(visits)))[:1]:
        raise ValueError(
            f"{subject_of_visit(visits, visit)} has an infinite value in "
            f"{channel_name(visits.names, channel)} at {shown(visits.times[visit], visits.zone)}; "
            "mend it, or mark it as missing with NaN"
        )
    return visits


def by_channel(visits: Trajectories) -> Floats:
    """The values, with a column for each channel."""
    return visits.values if visits.values.ndim == 2 else visits.values[:, np.newaxis]


def subjects_of_visits(visits: Trajectories) -> Array:
    return np.repeat(np.arange(len(visits)), np.diff(visits.ends))


def has_values(visits: Trajectories) -> Array:
    """A mask of the subjects who have any value."""
    is_measured = ~np.isnan(by_channel(visits)).all(axis=1)
    return np.bincount(subjects_of_visits(visits)[is_measured], minlength=len(visits)) > 0


def subject_of_visit(visits: Trajectories, visit: int) -> str:
    at = int(np.searchsorted(visits.ends, visit, "right")) - 1
    return f"subject {visits.ids[at : at + 1].tolist()[0]!r}"


def channel_name(names: tuple[str, ...] | None, channel: int) -> str:
    return f"column {names[channel]!r}" if names else f"channel {channel}"


def visits_on_grid(curves: Curves) -> Trajectories:
    """Each curve as a subject, who has a visit wherever it has a value."""
    layout = curves.layout
    order = np.argsort(layout.grid)
    values = layout.by_point_and_channel(curves.rows())[:, order]
    is_visit = ~np.isnan(values).all(axis=2)
    observed = values[is_visit].astype(float)
    has_channel_axis = len(layout.shape) == 2
    return checked(
        Trajectories(
            np.arange(len(curves)),
            np.append(0, np.cumsum(is_visit.sum(axis=1))),
            layout.grid[order][np.nonzero(is_visit)[1]],
            observed if has_channel_axis else observed[:, 0],
            layout.captions.time,
            layout.names if has_channel_axis else None,
            layout.captions.zone,
        )
    )


def irregular_visits(data: Any) -> Trajectories | None:
    """Return None unless `data` is scikit-fda's FDataIrregular."""
    if not is_instance(data, "skfda", "FDataIrregular"):
        return None
    if data.dim_domain != 1:
        raise ValueError(f"X holds surfaces over {data.dim_domain} dimensions, not curves")
    ends = np.append(data.start_indices, len(data.points))
    times, values = (as_numbers(part, "X").astype(float) for part in (data.points, data.values))
    order = np.lexsort((times[:, 0], np.repeat(np.arange(len(data)), np.diff(ends))))
    values = values[order] if values.shape[1] > 1 else values[order, 0]
    return checked(Trajectories(np.arange(len(data)), ends, times[order, 0], values))
