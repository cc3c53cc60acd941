"""A table is read as its owner means it, and times follow their own standards."""

import datetime as dt

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import fmk

from ..support import model

X, CLASSES, _ = fmk.datasets.make_curves(60, 24, 1, 3, separation=3, random_state=0)
HOURS = np.arange(24) * np.timedelta64(1, "h")


def grid_of(times):
    return model(grid=times).fit(X[:, : len(times)]).grid_


@pytest.mark.parametrize("wrap", [pd.DataFrame, pl.DataFrame, np.asarray])
@pytest.mark.parametrize("place", [0, 24])
def test_a_class_column_without_a_header(wrap, place):
    with pytest.warns(UserWarning, match=rf"column \S*{place}\S* holds only whole numbers"):
        model().fit(wrap(np.insert(X, place, CLASSES + 1, axis=1)))
    model().fit(wrap(np.insert(X, place, 0, axis=1)))
    model().fit(wrap(X.round()))


@pytest.mark.parametrize("order", ["by id", "shuffled", "irregular"])
def test_a_numeric_long_table(order):
    table = pd.DataFrame(
        {"sensor": np.arange(240) // 24, "hour": np.arange(240) % 24, "volts": X[:10].ravel()}
    )
    if order == "irregular":
        table["hour"] += np.random.default_rng(0).random(240)
    with pytest.raises(ValueError, match=r"fmk\.from_long"):
        model().fit(table.sample(frac=1, random_state=0) if order == "shuffled" else table)


@pytest.mark.parametrize(
    "columns", [[f"meter_{at}" for at in range(60)], None], ids=["named", "numbered"]
)
def test_stamps_in_the_index_and_a_column_a_meter(columns):
    stamps = pd.date_range("2024-01-01", periods=24, freq="30min")
    with pytest.raises(ValueError, match="transpose"):
        model().fit(pd.DataFrame(X.T, stamps, columns))


@pytest.mark.parametrize("columns", [None, HOURS, [f"h{at}" for at in range(24)]], ids=str)
def test_daily_stamps_with_a_column_an_hour_are_fine(columns):
    fitted = model(3).fit(pd.DataFrame(X, pd.date_range("2024-01-01", periods=60), columns))
    assert_array_equal(fitted.labels_, model(3).fit(X).labels_)


def test_an_id_with_a_trailing_space():
    table = {"id": ["a", "a ", "a", "b", "b"], "t": [0, 1, 2, 0, 2], "y": [1, 2, 3, 4, 5]}
    assert fmk.from_long(table, "id", "t").X[0].tolist() == [1, 2, 3]


def test_a_baseline_before_numbered_weeks():
    with pytest.warns(UserWarning, match="'baseline'"):
        fitted = model().fit(pd.DataFrame(X[:, :6], columns=["baseline", 1, 2, 4, 8, 12]))
    assert fitted.n_features_in_ == 6


@pytest.mark.parametrize(
    "last",
    ["2024-01-01 99:00", "2024-01-01 24:30", "2024-01-01 13:00 PM", "2024-01-01 10:00+99:00"],
)
def test_an_hour_that_no_day_has(last):
    with pytest.raises(ValueError, match="no time of day"):
        grid_of(["2023-12-01 01:00", last])
    assert grid_of(["2024-01-01 01:00", "2024-01-01 24:00"])[1] == np.datetime64("2024-01-02")


def test_times_of_day_are_shown_as_such():
    with pytest.raises(ValueError, match="repeats the value 02:00 "):
        grid_of([dt.time(1), dt.time(2), dt.time(2)])
    ax = fmk.plot.clusters(model(grid=HOURS).fit(X), X)
    assert "06:00" in [label.get_text() for label in ax.get_xticklabels()]
    plt.close("all")


def test_a_constant_channel_is_still_constant_after_a_spline():
    times = np.sort(np.random.default_rng(0).random(24))
    both = np.stack([X[:20], np.full((20, 24), 14.62)], axis=-1)
    both[::2, 5, 1] = np.nan
    smooth = fmk.resample(both, times, method="spline", smoothing=1e-3)
    assert_array_equal(smooth[..., 1], 14.62)
    alone = model(3, channel_weights="balanced").fit(smooth[..., 0])
    assert model(3, channel_weights="balanced").fit(smooth).inertia_ == pytest.approx(
        alone.inertia_
    )


@pytest.mark.parametrize("form", ["%d-%b-%y", "%d/%m/%y"])
def test_two_digit_years_across_the_pivot(form):
    dates = pd.date_range("1965-01-31", periods=96, freq="ME").strftime(form)
    with pytest.raises(ValueError, match="century"):
        fmk.from_long({"id": [0] * 96, "t": list(dates), "y": np.arange(96)}, "id", "t")


def test_english_months_under_another_locale(monkeypatch):
    """strptime takes its months from `calendar`, which asks the locale."""
    import _strptime

    german = [
        "",
        "jan",
        "feb",
        "mär",
        "apr",
        "mai",
        "jun",
        "jul",
        "aug",
        "sep",
        "okt",
        "nov",
        "dez",
    ]
    monkeypatch.setattr("calendar.month_abbr", german)
    monkeypatch.setattr(_strptime, "_TimeRE_cache", _strptime.TimeRE())
    monkeypatch.setattr(_strptime, "_regex_cache", {})
    assert grid_of(["01 Mar 2024", "01 Oct 2024"])[1] == np.datetime64("2024-10-01")


def test_times_of_day_with_an_offset():
    assert_array_equal(grid_of(["01:00+02:00", "03:00+02:00"]), HOURS[[1, 3]])
    zones = [dt.timezone(dt.timedelta(hours=hours)) for hours in (1, 2)]
    for mixed in (
        ["01:00+01:00", "03:00+02:00"],
        [dt.time(1, tzinfo=zones[0]), dt.time(3, tzinfo=zones[1])],
    ):
        with pytest.raises(ValueError, match="different offsets"):
            grid_of(mixed)


@pytest.mark.parametrize(
    "times", [pl.Series([1_001, 2_003]).cast(pl.Time), pa.array([1_001, 2_003], pa.time64("ns"))]
)
def test_times_finer_than_a_microsecond(times):
    assert_array_equal(grid_of(times), np.array([1_001, 2_003], "m8[ns]"))


def test_timedeltas_in_units_that_overflow():
    with pytest.raises(ValueError, match="overflow its finest unit"):
        grid_of([np.timedelta64(1, "ns"), np.timedelta64(200_000, "D")])


def test_no_real_data_set_looks_doubtful(ecg_file):
    for path in sorted(ecg_file.parent.rglob("*.npz")):
        with np.load(path) as data:
            values, grid = data.get("X", np.empty(0)), data.get("grid")
        if values.ndim == 2:
            embedding = fmk.MahalanobisEmbedding(metric="l2", grid=grid)
            assert (
                embedding.fit(values).fit(pd.DataFrame(values, columns=grid)).n_features_in_
                == values.shape[1]
            )
