"""`fmk.describe`, and the figures of descriptions, alignments and choices."""

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import curves, model, shifted, with_gaps

X = curves(150, 24, 2, separation=4) + 50


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def test_the_statistics_are_numpys_without_gaps_and_outliers():
    dirty = with_gaps(X, 0.1)
    dirty[3, 5] = 999
    fitted = model(3, normalize="center", missing="observed", trim="auto").fit(dirty)
    described, is_kept = fmk.describe(fitted, dirty), ~fitted.is_outlier(dirty)
    groups = [dirty[is_kept & (fitted.labels_ == label)] for label in range(3)]
    assert described.n_outliers == 150 - is_kept.sum() >= 1
    assert described.sizes.tolist() == list(map(len, groups))
    assert_allclose(described.means, [np.nanmean(group, axis=0) for group in groups])
    assert_allclose(
        described.quantiles, [np.nanquantile(g, [0.1, 0.5, 0.9], axis=0) for g in groups]
    )
    within = sum(np.nansum((group - np.nanmean(group, axis=0)) ** 2, axis=0) for group in groups)
    total = np.nansum((dirty[is_kept] - np.nanmean(dirty[is_kept], axis=0)) ** 2, axis=0)
    assert_allclose(described.separation, 1 - within / total)


def test_distinct_clusters_are_stable_and_cuts_of_noise_are_not():
    assert fmk.describe(model(3, p="auto").fit(X), X).stability.min() > 0.9
    noise = np.random.default_rng(0).normal(size=(200, 30))
    assert (
        np.mean([fmk.describe(model(k).fit(noise), noise).stability.mean() for k in (2, 3, 4)])
        < 0.7
    )


def test_the_summary_names_times_channels_and_diagnoses():
    values = np.random.default_rng(0).normal(size=(400, 12, 2)) * [1000, 1]
    values[::2, 7, 1] += 90
    coords = {"time": np.arange(12) * np.timedelta64(1, "h"), "channel": ["volts", "amps"]}
    array = xr.DataArray(values, coords, ["id", "time", "channel"])
    with pytest.warns(UserWarning, match="channel 0 varies"):
        fitted = model(p=1e3, n_init="auto").fit(array)
    text = str(fmk.describe(fitted, array))
    assert "2 clusters of 400 curves" in text
    assert "differ most in amps at 07:00" in text
    assert "Channel 0 varies" in text


def test_many_lazy_curves_are_sampled_and_it_says_so(capfd):
    values = curves(16_000, 8, separation=6)
    fitted = model(3).fit(values)
    described = fmk.describe(
        fitted, da.from_array(values, (5_000, -1)), n_resamples=3, verbose=True
    )
    assert_allclose(described.means, fitted.cluster_centers_)
    assert sum("from a sample" in note for note in described.notes) == 2
    assert "describing: 100%" in capfd.readouterr().err


def test_shape_features_of_unequal_lengths():
    ragged = [curve[at % 5 :] for at, curve in enumerate(shifted(60)[0])]
    described = fmk.describe(model(features="shape", p=0.1).fit(ragged), ragged)
    assert described.means.shape == (2, 96)
    assert described.stability.min() > 0.9


def test_clusters_of_one_curve_or_none():
    fitted = model(3).fit(X)
    described = fmk.describe(fitted, X[:1])
    own = fitted.labels_[0]
    assert_array_equal(described.quantiles[own], [X[0]] * 3)
    assert np.isnan(np.delete(described.means, own, axis=0)).all()
    assert np.isnan(described.stability).all()
    assert not described.separation.any()
    assert "3 clusters of 1 curves" in str(described)
    assert fmk.plot.profiles(described).shape == (3, 2)


def test_the_figures_show_the_description():
    fitted = model(3, grid=np.arange(24) * np.timedelta64(1, "h")).fit(X)
    described = fmk.describe(fitted, X, n_resamples=0)
    panels = fmk.plot.profiles(fitted, X)
    assert_allclose(panels[2, 1].lines[0].get_ydata(), described.means[2, :, 1])
    assert panels[2, 0].get_ylabel() == f"cluster 2\n{(fitted.labels_ == 2).sum()} curves"
    ax = fmk.plot.separation(described)
    assert_allclose(ax.lines[1].get_ydata(), described.separation[:, 1])
    assert "06:00" in [label.get_text() for label in ax.get_xticklabels()]
    many = curves(60, 10, 8, separation=4)
    assert fmk.plot.separation(model(3).fit(many), many).collections[0].get_array().size == 80


def test_the_figures_of_an_alignment_and_of_a_choice():
    result = fmk.align(X, np.arange(150) % 2, grid=np.arange(24).astype("M8[h]"))
    panels = fmk.plot.alignment(result, channel=1, max_curves=5)
    assert_allclose(panels[1, 1].lines[-1].get_ydata(), result.templates[1, :, 1])
    assert len(panels[1, 2].lines) == 5
    ax = fmk.plot.selection(model([2, 3, 4]).fit(X))
    assert "chosen: k = 3, by values" in ax.get_legend_handles_labels()[1]
    with pytest.raises(ValueError, match="chose nothing"):
        fmk.plot.selection(model().fit(X))
