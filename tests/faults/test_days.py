"""Days that are cut from a series, and the tables that they come from."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import curves, model, run_python, warnings_of

HOURS = np.arange(24).astype("m8[h]")


def days(stamps, container=dict, **options):
    table = container({"time": stamps, "load": np.arange(len(stamps), dtype=float)})
    return fmk.from_long(table, None, "time", period="D", **{"grid": HOURS, **options})


def test_stamps_off_the_grid_are_interpolated_across_midnight():
    X = days(pd.date_range("2024-01-01 00:00:20", periods=72, freq="h")).X
    assert_allclose(X[1:].ravel()[:-1], np.arange(24, 71) - 20 / 3600)


def test_days_that_are_stamped_up_to_24_00_stay_whole():
    stamps = pd.date_range("2024-01-01 01:00", periods=72, freq="h")
    assert_allclose(days(stamps, grid=HOURS + HOURS[1]).X, np.arange(72).reshape(3, 24))


def test_text_stamps_that_change_their_clock_get_a_warning():
    instants = pd.date_range("2024-01-01 05:00", periods=96, freq="h", tz="UTC")
    stamps = [t.isoformat() for t in (*instants[:48].tz_convert("Etc/GMT+5"), *instants[48:])]
    assert "two clocks" in warnings_of(days, stamps)[1]


def test_a_clock_that_changes_off_the_quarter_of_an_hour():
    """Newfoundland changed its clocks at 00:01."""
    stamps = pd.date_range("2006-04-01", periods=2 * 1380, freq="min", tz="America/St_Johns")
    minutes = np.array([0, 62, 70, 600]).astype("m8[m]")
    found = warnings_of(days, stamps, pd.DataFrame, grid=minutes, method="linear")[0].X[1]
    wanted = stamps.tz_localize(None).get_indexer(np.datetime64("2006-04-02") + minutes)
    assert_allclose(found, wanted)


@pytest.mark.parametrize(("zone", "hours"), [("Asia/Tokyo", 9), ("Z", 0), ("+02", 2)])
@pytest.mark.parametrize("is_encoded", [False, True])
def test_arrows_stamps_are_cut_at_their_own_midnight(zone, hours, is_encoded):
    seconds = 3600 * (24 * 19_000 - hours + np.arange(48))
    stamps = pa.array(seconds, pa.timestamp("s", zone))
    found = days(stamps.dictionary_encode() if is_encoded else stamps, pa.table)
    assert_allclose(found.X, np.arange(48).reshape(2, 24))


def test_utc_needs_no_zone_database():
    code = """
    import sys, zoneinfo
    sys.modules["tzdata"] = None
    zoneinfo.reset_tzpath([])
    import fmk, numpy as np, polars as pl
    stamps = pl.Series(np.arange(48) * 3_600_000).cast(pl.Datetime("ms", "UTC"))
    table = pl.DataFrame({"time": stamps, "load": np.arange(48.0)})
    print(fmk.from_long(table, None, "time", period="D").X.shape)
    """
    assert run_python(code).strip() == "(2, 24)"


@pytest.mark.parametrize("text", ["120min", "2 hours", "2h"])
def test_a_duration_may_be_written_as_people_do(text):
    stamps = pd.date_range("2024-01-01", periods=24, freq="h").delete([3, 10, 11, 12])
    assert np.flatnonzero(np.isnan(days(stamps, max_gap=text).X)).tolist() == [10, 11, 12]


@pytest.mark.parametrize("text", ["3MS", "30m"])
def test_a_unit_that_may_mean_months_is_refused(text):
    with pytest.raises(ValueError, match="such as '30min'"):
        days(pd.date_range("2024-01-01", periods=24, freq="h"), max_gap=text)


def test_a_channel_that_is_out_for_a_day_is_nan():
    table = {"time": pd.date_range("2024-01-01", periods=72, freq="h"), "gas": np.ones(72)}
    table["power"] = np.repeat([1, np.nan, 1], 24)
    X = fmk.from_long(pl.DataFrame(table), None, "time", period="D", max_gap="2h").X
    assert np.isnan(X).mean(axis=1).tolist() == [[0, 0], [0, 1], [0, 0]]


def test_subjects_between_the_grids_points_are_named():
    table = {"id": list("aabb"), "time": [0, 2, 0.2, 0.7], "value": [1.0, 2, 3, 4]}
    with pytest.warns(UserWarning, match="all NaN.*'b'"):
        fmk.from_long(table, "id", "time", grid=[0, 1, 2], method="linear", outside="nan")


@pytest.mark.filterwarnings(r"ignore:\s*Dask dataframe query planning")  # from the oldest Dask
def test_a_dask_frames_columns_are_checked_as_pandas_are():
    import dask.dataframe as dd

    frame = pd.DataFrame(curves(40, 4), columns=list("abcd"))
    fitted = model().fit(frame)
    assert_array_equal(fitted.predict(dd.from_pandas(frame, 2)), fitted.labels_)
    with pytest.raises(ValueError, match="another order"):
        fitted.predict(dd.from_pandas(frame[list("dcba")], 2))


@pytest.mark.parametrize("dims", [("time", "y", "x"), ("y", "x", "time")])
def test_an_image_cube_gets_the_way_to_stack_it(dims):
    cube = xr.DataArray(curves(9, 8, 7), dims=dims)
    with pytest.raises(ValueError, match=r"\.stack\("):
        model().fit(cube)
    assert model().fit(cube.stack(pixel=("y", "x")).T).labels_.size == cube.size // len(cube.time)


def test_a_first_curve_that_became_the_header_is_refused(tmp_path):
    X = curves(20, 6).round(2)
    X[0] = [0.79, 0.79, 0.8, 0.82, 0.85, 0.9]
    np.savetxt(tmp_path / "plate.csv", X, "%g", ",")
    with pytest.raises(ValueError, match="header=None"):
        model().fit(pd.read_csv(tmp_path / "plate.csv"))


def test_a_shape_model_refuses_shuffled_columns_although_one_is_missing():
    frame = pd.DataFrame(curves(40, 24)).add_prefix("t")
    fitted = model(features="shape", p="auto").fit(frame)
    with pytest.raises(ValueError, match="order"):
        fitted.predict(frame[sorted(frame.columns)[:-1]])
