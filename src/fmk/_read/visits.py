"""Long tables whose subjects have visits at times of their own, on no grid."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.curves import Curves
from .._data.grid import shown
from .._runtime.checks import is_instance
from .._runtime.types import Array, Floats
from .numbers import as_numbers
from .resampling.long_columns import read_long_columns
from .tables import table_of_columns
from .times import Times, display_zone, warn_of_doubtful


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
    """

    ids: Array
    ends: Array
    times: Array
    values: Floats
    time_name: str | None = None
    names: tuple[str, ...] | None = None
    zone: str | None = None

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
        return replace(self, ids=self.ids[picked], ends=ends, times=times, values=values)

    def __repr__(self) -> str:
        return f"Trajectories of {len(self):,} subjects, with {len(self.times):,} visits"


def trajectories(
    table: Any, id: Hashable | list[Hashable], time: Hashable, values: Any = None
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
    """
    table = table_of_columns(table)
    with table.blaming_the_file():
        columns = read_long_columns(table, id, time, values)
    samples = columns.grouped()
    assert samples.ids is not None
    warn_of_doubtful(Times(samples.times, samples.zones))
    subjects = np.repeat(np.arange(len(samples)), np.diff(samples.ends))
    # Visits at one time are ordered by their values, so that no sum depends on the rows' order.
    order = np.lexsort((samples.times, subjects))
    if (samples.times[order[1:]] == samples.times[order[:-1]]).any():
        order = np.lexsort((*samples.values.T, samples.times, subjects))
    ordered = samples.values[order] if samples.has_channel_axis else samples.values[order, 0]
    names = str(time), columns.names, display_zone(samples.zones)
    return checked(Trajectories(samples.ids, samples.ends, samples.times[order], ordered, *names))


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
