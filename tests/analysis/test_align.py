"""`fmk.align`, and its kernels."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk import reference
from fmk._runtime import native

T = np.linspace(0, 1, 200)
both_methods = pytest.mark.parametrize("method", ["shift", "warp"])


def peaks(places, width=0.03, t=T):
    return np.exp(-(((t - np.reshape(places, (-1, 1))) / width) ** 2))


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 999), st.integers(1, 3), st.integers(2, 5), st.integers(0, 18))
def test_the_kernels_equal_the_reference(every_build, seed, n_channels, spacing, band):
    rng, core = np.random.default_rng(seed), native.core
    curve, template = rng.normal(size=(2, n_channels, 9 * spacing + 1))
    given_rows = (curve.reshape(1, -1), template.ravel(), n_channels, band)
    assert core.best_shifts(*given_rows, 1)[0] == pytest.approx(
        reference.best_shift(curve.T, template.T, band)
    )
    rises = range(1 - spacing, spacing + 1)
    found = core.best_warps(*given_rows, core.WarpRule(spacing, rises[0], rises[-1], 0.013, 0.1), 1)
    assert_array_equal(
        found[0], reference.best_warp(curve.T, template.T, band, spacing, rises, 0.013, 0.1)
    )


def test_planted_shifts_are_recovered_in_each_cluster():
    rng, labels = np.random.default_rng(0), np.arange(60) % 2
    shifts = rng.uniform(-0.1, 0.1, 60)
    shifts -= np.array([shifts[labels == label].mean() for label in (0, 1)])[labels]
    X = peaks(0.4 + 0.2 * labels + shifts) * (1 - 2 * labels[:, np.newaxis]) + rng.normal(
        0, 0.05, (60, 200)
    )
    result = fmk.align(X, labels)
    assert np.abs(result.shifts - shifts).max() < T[1] / 3
    assert_allclose(result.templates, peaks([0.4, 0.6]) * [[1], [-1]], atol=0.05)
    assert_allclose(result.warps, T + result.shifts[:, np.newaxis])


def test_two_peaks_that_move_apart_keep_their_height():
    rng = np.random.default_rng(0)
    first, second = rng.uniform(-0.06, 0.06, (2, 60))
    X = peaks(0.3 + first) + peaks(0.7 + second) + rng.normal(0, 0.05, (60, 200))
    result = fmk.align(X, method="warp", max_shift=0.08)
    assert X.mean(axis=0).max() < 0.6
    assert result.templates.reshape(2, 100).max(axis=1) == pytest.approx([1, 1], abs=0.05)
    assert_allclose(result.warps.mean(axis=0), T, atol=0.002)
    slopes = np.diff(result.warps) / T[1]
    assert 0.5 - 1e-9 <= slopes.min() <= slopes.max() <= 2 + 1e-9
    assert np.abs(result.warps - T).max() <= 0.08 + 1e-12


def test_the_boys_growth_spurt(growth):
    heights, sex, ages = growth
    velocities = np.gradient(
        heights[np.char.startswith(np.char.lower(sex.astype(str)), "m")], ages, axis=1
    )
    template = fmk.align(velocities, method="warp", grid=ages).templates[0]
    assert template[ages > 10].max() == pytest.approx(
        velocities[:, ages > 10].max(axis=1).mean(), rel=0.05
    )


@both_methods
@pytest.mark.filterwarnings("ignore:max_shift holds back")
def test_white_noise_gives_no_signal(method):
    template = fmk.align(np.random.default_rng(0).normal(size=(50, 200)), method=method).templates
    assert template.std() < 1.2 / np.sqrt(50)


@both_methods
def test_layouts_grids_and_threads_change_nothing(method):
    places = np.linspace(0.45, 0.55, 40)
    X = np.stack([peaks(places), -peaks(places + 0.1)], axis=-1)
    plain = fmk.align(X, method=method, n_threads=1)
    first = fmk.align(X.swapaxes(1, 2), method=method, channel_axis=1, n_threads=3)
    assert_array_equal(first.X.swapaxes(1, 2), plain.X)
    descending = fmk.align(X[:, ::-1], method=method, grid=T[::-1])
    assert_allclose(descending.warps[:, ::-1], plain.warps)
    minutes = fmk.align(X, method=method, grid=np.arange(200).astype("M8[m]"), max_shift="49.75min")
    assert_allclose(minutes.shifts / np.timedelta64(199, "m"), plain.shifts, atol=1e-6)


@both_methods
def test_unequal_lengths_gaps_and_gains(method):
    ragged = [(1 + at) * peaks(50 + at, 5, np.arange(110 + 3 * at))[0] for at in range(11)]
    ragged[0][20] = np.nan
    result = fmk.align(ragged, method=method, normalize="max")
    assert result.X.shape == (11, 140)
    assert np.ptp(result.X.argmax(axis=1)) <= 1
    assert_allclose(result.X.max(axis=1), np.arange(1, 12), rtol=0.02)
    at = result.templates.argmax()
    assert_allclose(result.warps[:, at], 50 + np.arange(11), atol=1)


@both_methods
def test_a_lone_curve_and_flat_ones_stay(method):
    X = np.concatenate([peaks([0.3]), np.ones((3, 200))])
    result = fmk.align(X, ["lone", "flat", "flat", "flat"], method=method)
    assert_allclose(result.X, X, atol=1e-9)
    assert_allclose(result.shifts, 0, atol=1e-9)
    assert result.clusters.tolist() == ["flat", "lone"]


def test_a_large_cluster_is_aligned_to_the_template_of_a_sample():
    places = np.random.default_rng(0).uniform(0.4, 0.6, 4_500)
    assert np.ptp(fmk.align(peaks(places, 0.1, T[::4])).shifts * T[-4] - places) < 0.005


@pytest.mark.parametrize(
    "params",
    [{"labels": [0, 1]}, {"method": "dtw"}, {"max_shift": -1}, {"max_slope": 0.5}, {"n_rounds": 0}],
    ids=str,
)
def test_bad_arguments(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        fmk.align(peaks([0.4, 0.5, 0.6]), **params)
