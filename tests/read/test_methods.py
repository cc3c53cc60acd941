"""Resampling uses every reading."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid

import fmk

from ..support import holds_for_nine_seeds_of_ten, index

HOURS = np.arange(24).astype("m8[h]")


def cell_means(times, values, edges):
    """The means of the straight lines, by brute force."""
    means = []
    for low, high in pairwise(edges):
        inside = np.unique(times.clip(low, high))
        means.append(trapezoid(np.interp(inside, times, values), inside) / np.ptp(inside))
    return means


@pytest.mark.parametrize("seed", range(20))
def test_the_mean_is_that_over_time(seed):
    rng = np.random.default_rng(seed)
    times = np.sort(np.r_[0, rng.uniform(0, 10, rng.integers(1, 300)), 10])
    grid = np.sort(np.r_[0, rng.uniform(0, 10, rng.integers(1, 12)), 10])
    values, edges = rng.normal(size=times.size), np.r_[0, (grid[1:] + grid[:-1]) / 2, 10]
    found = fmk.resample([values], [times], grid=grid, method="mean")[0]
    assert_allclose(found, cell_means(times, values, edges), atol=1e-9)
    assert trapezoid(found, grid) == pytest.approx(trapezoid(values, times))
    backwards = fmk.resample([values], [times], grid=grid[::-1], method="mean")[0]
    assert_allclose(backwards[::-1], found)


def test_auto_averages_only_the_curves_that_are_dense():
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 11)
    times = [np.linspace(0, 1, n) for n in (15, 21, 200)]
    X = [rng.normal(size=own.size) for own in times]
    auto, linear, mean = (
        fmk.resample(X, times, grid=grid, method=method) for method in ("auto", "linear", "mean")
    )
    assert_array_equal(auto, [linear[0], *mean[1:]])


def test_minute_readings_keep_their_clusters_and_totals():
    def check(seed):
        rng, y = np.random.default_rng(seed), np.arange(60) % 2
        kw = rng.exponential(0.1, (60, 1440))
        for day, kind in zip(kw, y, strict=True):
            day[60 * (7 + 11 * kind) + rng.integers(5, 40) + np.arange(10)] += 9
        stamps = pd.date_range("2024-01-01", periods=kw.size, freq="min")
        days = fmk.from_long({"t": stamps, "kW": kw.ravel()}, None, "t", period="D", grid=HOURS)
        assert_allclose(days.X, kw.reshape(60, 24, 60).mean(axis=2), atol=0.02)
        return index(y, fmk.FunctionalKMeans(random_state=seed).fit_predict(days.X)) == 1

    holds_for_nine_seeds_of_ten(check)


def test_a_wide_gap_counts_in_no_mean():
    times = np.r_[np.linspace(0, 1, 11), np.linspace(3.2, 4, 9)]
    table = {"t": times, "v": np.where(times < 2, 1.0, 5.0)}
    found = fmk.from_long(table, None, "t", grid=np.arange(5), max_gap=0.5).X
    assert_allclose(found, [[1, 1, np.nan, 5, 5]])


def test_a_log_of_changes_holds_each_value():
    assert fmk.resample([[1, 5]], [[0, 2.5]], grid=range(5), method="previous").tolist() == [
        [1, 1, 1, 5, 5]
    ]
    stamps = pd.to_datetime(["2024-01-01 06:00", "2024-01-03 12:00"] * 2)
    table = {"id": list("aabb"), "t": stamps, "v": [1, 2, 3, 4]}
    days = fmk.from_long(table, "id", "t", period="D", grid=HOURS[::12], method="previous")
    assert_array_equal(days.X, [[np.nan, 1], [1, 1], [1, 2], [np.nan, 3], [3, 3], [3, 4]])
    brief = fmk.from_long(
        table, "id", "t", period="D", grid=HOURS[::12], method="previous", max_gap="20h"
    )
    assert_array_equal(brief.X[:3], [[np.nan, 1], [1, np.nan], [np.nan, 2]])


@pytest.mark.parametrize("options", [{}, {"grid": HOURS}, {"grid": HOURS, "outside": "hold"}])
def test_a_day_without_values_is_a_row_of_nan(options):
    values = np.repeat([1, np.nan, 3], 24)
    table = {"t": pd.date_range("2024-01-01", periods=72, freq="60min"), "v": values}
    assert_array_equal(fmk.from_long(table, None, "t", period="D", **options).X.ravel(), values)


def test_the_hour_that_local_clocks_repeat_is_averaged():
    zoned = pd.date_range("2024-10-27", "2024-10-27 23:45", freq="15min", tz="Europe/Rome")
    table = pd.DataFrame({"t": zoned, "v": np.arange(100.0)})
    naive = table.assign(t=zoned.tz_localize(None))
    days = [fmk.from_long(own, None, "t", period="D").X for own in (table, naive)]
    assert_array_equal(*days)
    with pytest.raises(ValueError, match="repeats the time"):
        fmk.from_long(naive.assign(t=naive["t"] + pd.Timedelta(days=2)), None, "t", period="D")
