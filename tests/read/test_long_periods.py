"""Long tables with several ids, duplicates, wide gaps, and series that are cut into days."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import fmk

HALF_HOURS = np.arange(48) * np.timedelta64(30, "m")


def meter(first, days):
    """Each reading is the local hour."""
    times = pd.date_range(
        first,
        pd.Timestamp(first) + pd.Timedelta(days=days),
        freq="30min",
        tz="Europe/Berlin",
        inclusive="left",
    )
    return pd.DataFrame({"meter": "a", "time": times, "kw": times.hour + times.minute / 60})


def as_objects(frame):
    return {**frame, "time": [stamp.to_pydatetime() for stamp in frame["time"]]}


def as_text(frame):
    return frame.assign(time=frame["time"].astype(str))


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas, as_objects, as_text]
)
@pytest.mark.parametrize(("first", "n_missing"), [("2024-03-30", 2), ("2024-10-26", 0)])
def test_days_follow_the_local_clock(convert, first, n_missing):
    X, grid, ids = fmk.from_long(convert(meter(first, 3)), "meter", "time", "kw", period="D")
    assert_array_equal(grid, HALF_HOURS)
    assert ids.tolist() == [("a", dt.date.fromisoformat(first) + dt.timedelta(n)) for n in range(3)]
    assert np.isnan(X).sum(axis=1).tolist() == [0, n_missing, 0]
    assert np.nanmax(np.abs(X - np.arange(48) / 2)) == 0


def test_weeks_begin_on_monday():
    X, _, ids = fmk.from_long(meter("2024-10-23", 12), "meter", "time", "kw", period="W")
    assert [day for _, day in ids] == [dt.date(2024, 10, 21), dt.date(2024, 10, 28)]
    assert np.isnan(X).sum(axis=1).tolist() == [96, 0]


@pytest.mark.parametrize(
    "max_gap", ["2h", dt.timedelta(hours=2), np.timedelta64(120, "m"), pd.Timedelta("2h")]
)
@pytest.mark.parametrize("grid", [None, HALF_HOURS])
def test_only_narrow_gaps_are_interpolated(max_gap, grid):
    table = meter("2024-06-01", 2).drop([*range(5, 8), *range(20, 24), 0])
    X = fmk.from_long(table, "meter", "time", "kw", period="D", grid=grid, max_gap=max_gap).X
    assert np.flatnonzero(np.isnan(X[0])).tolist() == [0, 20, 21, 22, 23]
    assert X[0, 6] == 3


def test_filling_most_of_a_day_warns():
    table = meter("2024-06-01", 2).drop(range(2, 46))
    with pytest.warns(UserWarning, match="between 00:30 and 23:00.*max_gap"):
        fmk.from_long(table, "meter", "time", "kw", period="D", grid=HALF_HOURS)


def test_several_ids_and_duplicates():
    table = {
        "site": [2, 1, 1, 1, 1, 2],
        "unit": list("aaabba"),
        "t": [0, 0, 0, 0, 1, 1],
        "y": [5, 1, 3, 4, None, 6],
    }
    with pytest.raises(ValueError, match=r"\(1, 'a'\) repeats.*duplicates=\"mean\""):
        fmk.from_long(table, ["site", "unit"], "t")
    X, _, ids = fmk.from_long(table, ["site", "unit"], "t", duplicates="mean")
    assert ids.tolist() == [(1, "a"), (1, "b"), (2, "a")]
    assert_array_equal(X, [[2, np.nan], [4, np.nan], [5, 6]])


@pytest.mark.parametrize(
    "params", [{"period": "M"}, {"duplicates": "last"}, {"max_gap": 3}], ids=str
)
def test_bad_options(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        fmk.from_long(meter("2024-06-01", 1), "meter", "time", "kw", **params)


def test_a_period_needs_dates():
    with pytest.raises(ValueError, match="period needs dates"):
        fmk.from_long({"id": [1, 1], "t": [0, 1], "y": [0, 1]}, "id", "t", period="D")
