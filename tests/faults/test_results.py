"""Results and their words say what is so."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy.ndimage import gaussian_filter1d

import fmk

from ..support import curves, holds_for_nine_seeds_of_ten, model, sentences, warnings_of

TIMES = np.linspace(0, 1, 100)


def bumps(lags):
    return np.exp(-(((TIMES - 0.5 - np.asarray(lags)[:, np.newaxis]) / 0.06) ** 2))


@pytest.mark.parametrize("level", [-5, 0])
def test_a_mean_that_cannot_scale_a_curve_is_blamed_on_normalize(level):
    X = curves(200, 24) + 5
    X[:30] += level - X[:30].mean(axis=1, keepdims=True) + 1e-3
    with pytest.raises(ValueError, match='normalize="mean"'):
        model(normalize="mean").fit(X)


def test_a_gross_curve_among_flat_ones_is_always_a_stray():
    for seed in range(10):
        X = curves(200, 24, seed=seed)
        X[:100] *= 1e-3
        X[-1] += 300
        fitted, said = warnings_of(model(p=1e-3, random_state=seed).fit, X)
        assert fitted.outliers_.nonzero()[0].tolist() == [199]
        assert "1 stray" in said


def test_times_are_told_in_the_grids_zone():
    grid = pd.date_range("2024-07-01", periods=24, freq="h", tz="America/New_York")
    X = np.random.default_rng(0).normal(0, 0.1, (60, 24))
    X[:30, 18] += 5
    fitted = model(p="auto", grid=grid).fit(X)
    text = sentences(fmk.describe(fitted, X))
    assert "18:00" in text
    assert "22:00" not in text
    panel = np.ravel(fmk.plot.clusters(fitted, X))[0]
    panel.figure.canvas.draw()
    peak = panel.xaxis.convert_units(grid[18].tz_convert(None).to_datetime64())
    assert "18:00" in panel.xaxis.get_major_formatter().format_data_short(peak)
    plt.close("all")


def test_curves_of_no_weight_do_not_count_in_a_description():
    X, weights = curves(200, 12, separation=3), np.arange(200) % 2
    X[::2] += 9
    fitted = model(3).fit(X, sample_weight=weights)
    weighted, alone = fmk.describe(fitted, X, sample_weight=weights), fmk.describe(fitted, X[1::2])
    assert_allclose(weighted.sizes, alone.sizes)
    assert_allclose(weighted.overlap, alone.overlap)


def test_many_small_far_clusters_are_found_among_100_000_curves():
    def is_found(seed):
        rng = np.random.default_rng(seed)
        classes = rng.permutation(np.append(np.arange(99_400) % 5, 5 + np.arange(600) % 20))
        centres = rng.normal(size=(25, 12)) * np.where(np.arange(25) < 5, 4, 15)[:, np.newaxis]
        X = centres[classes] + rng.normal(size=(100_000, 12))
        fitted = fmk.FunctionalKMeans(25, metric="l2", random_state=seed).fit(X)
        planted = fmk.FunctionalKMeans(25, metric="l2", init=centres).fit(X)
        return fitted.inertia_ < 1.01 * planted.inertia_

    holds_for_nine_seeds_of_ten(is_found)


def test_one_gross_value_does_not_stop_the_others_from_being_warped():
    X = bumps(np.linspace(-0.1, 0.1, 40))
    X[5, 10] = -999
    aligned = warnings_of(fmk.align, X, method="warp")[0].X
    assert np.ptp(np.delete(aligned, 5, axis=0).argmax(axis=1)) <= 2


def test_align_says_when_it_is_held_back_or_has_only_noise():
    with pytest.warns(UserWarning, match="max_shift holds back"):
        fmk.align(bumps(np.linspace(-0.2, 0.2, 40)), max_shift=0.05)
    noise = gaussian_filter1d(np.random.default_rng(0).normal(size=(60, 100)), 4)
    assert "smooth noise" in warnings_of(fmk.align, noise)[1]


@pytest.mark.parametrize("method", ["shift", "warp"])
def test_a_curve_that_ends_early_keeps_its_times_on_a_grid(method):
    X = bumps(np.zeros(20))
    X[3, 80:] = np.nan
    result = fmk.align(X, grid=TIMES, method=method)
    assert_allclose(result.X[3], X[0], atol=0.01)
    assert_allclose(result.unaligned[3, :80], X[3, :80])
    assert abs(result.shifts[3]) < 0.01


def test_a_tenfold_gain_is_a_matter_of_size(real_data):
    X = real_data("ucr/Plane")["X"]
    X[0] *= 10
    fitted = warnings_of(fmk.FunctionalKMeans(7, trim="auto", random_state=0).fit, X)[0]
    assert fitted.outlier_reasons(X[:1]).tolist() == ["size"]


def test_starts_of_unequal_length_are_saved_as_they_were(tmp_path):
    X = [curve[: 20 + at % 9] for at, curve in enumerate(curves(40, 30))]
    model(features="shape", p="auto", init=[X[0], X[5]]).fit(X).save(tmp_path / "model")
    assert_equal(list(fmk.load(tmp_path / "model").init), [X[0], X[5]])
