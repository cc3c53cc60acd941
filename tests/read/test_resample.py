"""Ragged curves and long tables."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk

NAN = np.nan


@pytest.mark.filterwarnings("ignore:.* curves are all NaN")
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_linear_equals_numpy_interp(seed, shuffled, descending):
    rng = np.random.default_rng(seed)
    grid = np.linspace(-0.1, 1.1, 13)[:: -1 if descending else 1]
    times = [rng.random(rng.integers(1, 20)) for _ in range(6)]
    times = times if shuffled else [np.sort(t) for t in times]
    X = [rng.normal(size=(len(t), 2)) for t in times]
    for curve in X:
        curve[1:][rng.random(curve[1:].shape) < 0.3] = NAN
    for outside, beyond in (("hold", None), ("nan", NAN)):
        out = fmk.resample(X, times, grid=grid, method="linear", outside=outside)
        for i, channel in np.ndindex(6, 2):
            known = [j for j in np.argsort(times[i]) if not np.isnan(X[i][j, channel])]
            expected = np.interp(grid, times[i][known], X[i][known, channel], beyond, beyond)
            assert_allclose(out[i, :, channel], expected, atol=1e-12)


@pytest.mark.parametrize(
    "wrap",
    [
        np.array,
        list,
        np.ma.masked_invalid,
        lambda rows: [np.ma.masked_equal(np.nan_to_num(row, nan=-9), -9) for row in rows],
        lambda rows: pd.DataFrame(rows).convert_dtypes(),
        lambda rows: pl.DataFrame(np.array(rows), nan_to_null=True),
    ],
)
def test_gaps_are_filled_in_place(wrap):
    X = wrap([[0, NAN, 3], [1, 5, 1]])
    assert_allclose(fmk.resample(X, [0, 1, 3]), [[0, 1, 3], [1, 5, 1]])


def test_channels_first_and_an_own_time_grid():
    days = np.datetime64("2024-01-01", "ns") + np.array([0, 1, 4], "m8[D]")
    array = xr.DataArray([[[0, NAN, 8], [4, NAN, 0]]], {"day": days}, ["id", "channel", "day"])
    assert_allclose(fmk.resample(array, channel_axis=1), [[[0, 2, 8], [4, 3, 0]]])
    noon = np.array(["2024-01-01T12", "2024-01-03T12"], "M8[h]")
    assert_allclose(fmk.resample(array, grid=noon, channel_axis=1), [[[1, 5], [3.5, 1.5]]])


def test_the_spline_smooths_in_any_time_unit():
    times = np.linspace(0, 1, 80) ** 1.2
    truth = np.sin(6 * times)
    noisy = truth + np.random.default_rng(0).normal(0, 0.2, (3, 80))
    smooth = fmk.resample(noisy, times, method="spline")
    assert (smooth - truth).std() < (noisy - truth).std() / 2
    assert_allclose(fmk.resample(noisy, 5 + 1e6 * times, method="spline"), smooth, atol=1e-4)
    assert_allclose(fmk.resample(noisy, times, method="spline", smoothing=0), noisy, atol=1e-9)
    held = fmk.resample(noisy, times, grid=[-5, 0, 1, 9], method="spline", outside="hold")
    assert_allclose(held, smooth[:, [0, 0, -1, -1]])


@pytest.mark.parametrize(
    ("X", "times", "params", "message"),
    [
        ([[1, 2], [NAN, 2]], [0, 1], {}, "curve 1 has values only from 1.0 .*outside='hold'"),
        ([[1, 2], [NAN, NAN]], [0, 1], {"outside": "hold"}, "curve 1 has no values"),
        ([[1, 2], []], [[0, 1], []], {"grid": [0, 1]}, "curve 1 has no values"),
        (
            [np.ones(2), np.ones(0)],
            [np.arange(2.0), np.ones(0)],
            {"grid": [0, 1]},
            "1 has no values",
        ),
        ([[1, 2], [1, np.inf]], [0, 1], {}, "curve 1 has an infinite value"),
        ([[1, 2, 3]], [[0, 1, 0]], {"grid": [0, 1]}, "curve 0 repeats the time 0"),
        ([[1, 2, 3]], [[0, NAN, 1]], {"grid": [0, 1]}, "curve 0 has the time stamp nan"),
        ([[1, 2], [1, 2, 3]], None, {}, "curve 1 differs in length.*pass times"),
        ([[1, 2], [1, 2, 3]], [[0, 1], [0, 1]], {}, "curve 1 has 3 points but 2 time stamps"),
        ([[1, 2], [1, 2]], [[0, 1], [0, 2]], {}, "pass the grid"),
        ([[1, 2], [1, 2]], [[0, 1]], {}, "1 vectors, but there are 2 curves"),
        ([[1, 2]], [0, 1], {"grid": np.array([0, 1], "m8[s]")}, "grid holds timedeltas"),
        ([[1, 2]], [0, 1], {"method": "spline"}, "curve 0 has 2 values.*needs 5"),
        ([[1, 2]], [0, 1], {"smoothing": 1}, "only to method='spline'"),
        ([[1, 2]], [0, 1], {"outside": "extrapolate"}, "outside must be one of"),
        ([1.0, 2.0], [0, 1], {}, "each must be a vector"),
        ([], None, {}, "no curves"),
    ],
)
def test_resample_refusals(X, times, params, message):
    with pytest.raises(ValueError, match=message):
        fmk.resample(X, times, **params)


TABLE = {
    "id": ["b", "a", "b", "a", "b"],
    "t": [2, 0, 0, 2, 1],
    "u": [5.0, 0.0, 3.0, 2.0, 9.0],
    "v": [50, 0, 30, 20, 90],
}


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame])
def test_from_long(make):
    X, grid, ids = fmk.from_long(make(TABLE), "id", "t", "u")
    assert_array_equal(X, [[0, NAN, 2], [3, 9, 5]])
    assert (grid.tolist(), ids.tolist()) == ([0, 1, 2], ["a", "b"])
    both = fmk.from_long(make(TABLE), "id", "t", grid=[0.5, 2]).X
    assert_allclose(both, [[[0.5, 5], [2, 20]], [[6, 60], [5, 50]]])


def test_from_long_with_zoned_times_and_categorical_ids():
    table = pd.DataFrame(TABLE).astype({"id": "category"})
    table["t"] = pd.to_datetime(table["t"], unit="h", utc=True).dt.tz_convert("CET")
    X, grid, ids = fmk.from_long(table, "id", "t", "u")
    assert_allclose(fmk.resample(X, grid), [[0, 1, 2], [3, 9, 5]])
    assert grid[0] == np.datetime64("1970-01-01")
    assert ids.tolist() == ["a", "b"]


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t": [2, 0, 0, 2, 2]}, r"curve 'b' repeats the time 2.*\(id, time\)"),
        ({"t": [2, None, 0, 2, 1]}, "curve 'a' has the time stamp nan"),
        ({"t": ["2,5", "0", "0", "2", "1"]}, "column 't' .*decimal commas"),
        ({"u": ["5,5", "0", "3", "2", "9"]}, "column 'u' .*'5,5'.*decimal="),
        ({"u": [5.0, None, 3.0, None, 9.0]}, "curve 'a' has no values"),
        ({"id": ["b", None, "b", "a", "b"]}, "column 'id' has missing values"),
        ({"id": [1, None, 1, 2, 1]}, "column 'id' has missing values"),
    ],
)
def test_from_long_refusals(make, change, message):
    with pytest.raises(ValueError, match=message):
        fmk.from_long(make(TABLE | change), "id", "t", "u")


def test_from_long_names_a_column_that_is_not_there():
    with pytest.raises(ValueError, match=r"column 'time' .*\['id', 't', 'u', 'v'\]"):
        fmk.from_long(TABLE, "id", "time", "u")
