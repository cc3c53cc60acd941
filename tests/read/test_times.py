"""Each type of time, in each container, at each entry point."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import model

# Uneven, and across the end of Berlin's summer time.
SECONDS = np.array([0, 1, 3, 10]) * 3600
SPANS = pd.to_timedelta(SECONDS, unit="s")
NAIVE = pd.Timestamp("2024-10-26 23:00") + SPANS
ZONED = NAIVE.tz_localize("UTC").tz_convert("Europe/Berlin")
TIMES = {
    "numbers": pd.Index(SECONDS),
    "numbers as text": pd.Index(SECONDS.astype(str)),
    "timedeltas": SPANS,
    "timedeltas as text": SPANS.astype(str),
    "times of day": pd.Index([(dt.datetime.min + span).time() for span in SPANS.to_pytimedelta()]),
    "clock text": pd.Index(["00:00", "01:00", "03:00", "10:00"]),
    "naive": NAIVE,
    "naive in seconds": NAIVE.as_unit("s"),
    "zoned": ZONED,
    "zoned in 1500": pd.DatetimeIndex(np.datetime64("1500", "s") + SECONDS).tz_localize("UTC"),
    "ISO": NAIVE.astype(str),
    "ISO with offsets": ZONED.astype(str),
    "ISO with Z": NAIVE.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
    "day first": NAIVE.strftime("%d.%m.%Y %H:%M"),
    "month first": NAIVE.strftime("%m/%d/%Y %I:%M %p"),
}
CONTAINERS = {
    "index": lambda times: times,
    "series": pd.Series,
    "categorical": lambda times: pd.Series(times, dtype="category"),
    "list": list,
    "arrow": pa.array,
    "arrow in pandas": lambda times: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(times))),
    "polars": lambda times: pl.Series(pa.array(times)),
    "xarray": lambda times: xr.DataArray(np.ones(len(times)), {"t": times}, "t").t,
}
GAPPY = np.array([[0, np.nan, np.nan, 10]])
X = np.random.default_rng(0).normal(size=(20, 4))


HAS_FAR_DATES = not pd.__version__.startswith("2.")
FIRST_YEARS = (1000, 9000) if HAS_FAR_DATES else (1680, 1710)


def assert_read_everywhere(times, twice):
    assert_allclose(fmk.inner_product(X, grid=times), fmk.inner_product(X, grid=SECONDS))
    assert_allclose(fmk.resample(GAPPY, times), [[0, 1, 3, 10]])
    assert_allclose(fmk.resample(list(GAPPY), [times], grid=times), [[0, 1, 3, 10]])
    table = {"id": np.repeat([0, 1], 4), "t": twice, "v": np.tile(GAPPY[0], 2)}
    assert_allclose(fmk.from_long(table, "id", "t", grid=times).X, [[0, 1, 3, 10]] * 2)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("kind", TIMES)
def test_each_time_in_each_container(kind, container):
    if kind == "zoned in 1500" and container in ("categorical", "list") and not HAS_FAR_DATES:
        pytest.skip("pandas 2 reads no such year from Python objects")
    times, wrap = TIMES[kind], CONTAINERS[container]
    assert_read_everywhere(wrap(times), wrap(times.append(times)))


def test_periods_and_dates_have_their_true_lengths():
    months = pd.period_range("2023-01", periods=3, freq="M")
    days = [dt.date(2023, month, 1) for month in (1, 2, 3)]
    for grid in (months, list(months), months.astype(str), months.strftime("%b %Y"), days):
        assert fmk.inner_product(np.ones((1, 3)), grid=grid) == pytest.approx(59 * 86_400)


@pytest.mark.parametrize("kind", TIMES)
def test_each_time_as_a_label(kind):
    times = TIMES[kind]
    assert_allclose(fmk.resample(pd.DataFrame(GAPPY, columns=times)), [[0, 1, 3, 10]])
    assert_allclose(fmk.resample([pd.Series(GAPPY[0], times)]), [[0, 1, 3, 10]])
    array = xr.DataArray(X, {"t": times}, ["id", "t"])
    assert model().fit(array).inertia_ == model(grid=SECONDS).fit(X).inertia_

    frame, fitted = pd.DataFrame(X, columns=times), model(grid=times).fit(X)
    with pytest.warns(UserWarning, match="unevenly spaced"):
        model().fit(frame)
    assert_array_equal(fitted.predict(frame), fitted.labels_)
    assert_array_equal(fitted.predict(array), fitted.labels_)
    for backwards in (frame.iloc[:, ::-1], array[:, ::-1], array[:, [1, 0, 2, 3]]):
        with pytest.raises(ValueError, match=r"another (order|grid)"):
            fitted.predict(backwards)


@given(st.datetimes(*(dt.datetime(year, 1, 2) for year in FIRST_YEARS)), st.integers(-720, 840))
def test_a_zoned_time_keeps_its_value_as_an_object_and_as_text(start, minutes):
    zone = dt.timezone(dt.timedelta(minutes=minutes))
    grid = [start.replace(tzinfo=zone) + dt.timedelta(days=days) for days in (0, 1, 2, 200_000)]
    expected = np.datetime64(start) - np.timedelta64(minutes, "m")
    for given_grid in (grid, list(map(str, grid)), [time.isoformat() for time in grid]):
        assert model(grid=given_grid).fit(X).grid_[0] == expected


def test_long_spans_and_mixed_units_do_not_overflow():
    ends = np.array(["1700", "2200"], "M8[s]")
    seconds = np.ptp(ends).astype(float)
    assert fmk.inner_product([[1, 1]], grid=ends.astype("M8[ns]")) == pytest.approx(seconds)
    mixed = [np.datetime64("1500", "s"), np.datetime64("2000", "ns")]
    with pytest.raises(ValueError, match="overflow its finest unit"):
        model(grid=mixed).fit(X[:, :2])
    inside = np.array(["1750", "2000"], "M8[ns]")
    out = fmk.resample([[0, 500]], np.array(["1500", "2000"], "M8[s]"), grid=inside, outside="nan")
    assert_allclose(out, [[250, 500]], atol=0.01)


@pytest.mark.parametrize("container", CONTAINERS)
def test_zoned_and_naive_times_do_not_mix_in_silence(container):
    zoned = CONTAINERS[container](ZONED)
    for times, grid in ((zoned, NAIVE), (NAIVE, zoned)):
        with pytest.raises(ValueError, match=r"time zone .* naive"):
            fmk.resample(GAPPY, times, grid=grid)
        with pytest.raises(ValueError, match=r"time zone .* naive"):
            fmk.from_long({"id": [0] * 4, "t": times, "v": GAPPY[0]}, "id", "t", grid=grid)


def test_a_mix_within_one_grid():
    grid = [dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 2, tzinfo=ZoneInfo("Europe/Berlin"))]
    with pytest.raises(ValueError, match="time zone Europe/Berlin"):
        model(grid=grid).fit(X[:, :2])


@pytest.mark.parametrize(
    "grid", [["20231231", "20240101"], [20240130, 20240131, 20240201], [202311, 202312, 202401]]
)
def test_dates_written_as_digits(grid):
    with pytest.raises(ValueError, match="dates written as %Y%m"):
        model(grid=grid).fit(X[:, : len(grid)])


@pytest.mark.parametrize("first", [20240101, 1_700_000_000, 200_000])
def test_large_numbers_that_are_spaced_rightly_pass(first):
    assert model(grid=first + np.arange(4)).fit(X).grid_[1] == first + 1


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["09/01/2024", "09/02/2024", "09/03/2024"], "'09/01/2024'.*dayfirst"),
        (["2024-01-01", "2024-01-02", "soon"], "'soon'"),
        (["soon", "2024-01-01 00:00+02:00", "2024-01-02 00:00+02:00"], "'soon'"),
        (["2024-01-01", "2024-01-02", "2024-13-45"], "'2024-13-45'"),
        (["00:00", "00:15", "00:75"], "'00:75'"),
        (["0,5", "1,5", "?"], r"'\?'"),
        ([dt.datetime(2024, 1, 1), None, dt.datetime(2024, 1, 3)], "NaT"),
        ([pd.NaT, *NAIVE[:2]], "NaT"),
        ([dt.time(1), None, dt.time(3)], "NaT"),
        (pl.Series(["2024-01-01", None, "2024-01-03"]), "NaT"),
        (np.arange(3).astype("m8[M]"), "months or years"),
        ([pd.DateOffset(months=n) for n in range(3)], "DateOffset"),
        ([0, dt.timedelta(1), dt.timedelta(2)], "mixes"),
        (pd.MultiIndex.from_tuples([("a", 0), ("a", 1), ("b", 0)]), "MultiIndex"),
    ],
)
def test_what_cannot_be_read_is_named(times, message):
    for call in (
        lambda: model(grid=times).fit(X[:, :3]),
        lambda: fmk.resample(X[:, :3], times),
        lambda: fmk.from_long({"id": [0] * 3, "t": times, "v": [1, 2, 3]}, "id", "t"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("labels", [list("abcd"), [0, 0, 1, 1], [3, 1, 2, 0], ZONED])
def test_a_given_grid_overrides_any_coordinate(labels):
    array = xr.DataArray(X, {"t": labels}, ["id", "t"])
    fitted = model(grid=SECONDS).fit(array)
    assert_array_equal(fitted.predict(array), model(grid=SECONDS).fit(X).labels_)
