"""Summaries and pictures explain the clusters as the model saw them, and do not flatter."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import curves, model, sentences, shifted, with_gaps


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def rising_and_falling():
    rng, signs = np.random.default_rng(0), np.repeat([1, -1], 50)[:, np.newaxis]
    levels = rng.normal(20 * signs, 10)
    return levels + signs * np.linspace(-1, 1, 24) + rng.normal(0, 0.1, (100, 24))


def test_normalised_clusters_are_explained_by_their_normalised_curves():
    X = rising_and_falling()
    fitted = model(normalize="zscore").fit(X)
    described = fmk.describe(fitted, X, n_resamples=0)
    assert "throughout" not in sentences(described)
    assert_allclose(described.normalized.means, fitted.cluster_centers_)
    assert_allclose(described.means[0], X[fitted.labels_ == 0].mean(axis=0))
    for normalized, shown in ((True, described.normalized), (False, described)):
        panels = fmk.plot.profiles(described, normalized=normalized)
        assert_allclose(panels[1].lines[0].get_ydata(), shown.means[1])
        ax = fmk.plot.separation(described, normalized=normalized)
        assert_allclose(ax.lines[0].get_ydata(), shown.separation)


def test_words_tell_a_cluster_from_its_nearest():
    X = np.random.default_rng(0).normal(0, 0.1, (120, 24))
    X[:60, :8] += 10
    X[:30, 20] += 2
    fitted = model(3, metric="l2").fit(X)
    bumped, plain = fitted.labels_[[0, 30]]
    traits = fmk.describe(fitted, X, n_resamples=0).traits
    assert f"beside {plain}, higher at point 20" in traits[bumped]
    assert f"beside {bumped}, lower at point 20" in traits[plain]


def test_the_clusters_of_trace_each_get_their_own_words(real_data):
    X = real_data("ucr/Trace")["X"]
    traits = fmk.describe(model(4, features="shape", p="auto").fit(X), X, n_resamples=0).traits
    assert len({"".join(filter(str.isalpha, trait)) for trait in traits}) == 4


def test_clusters_by_shape_show_their_most_typical_members():
    X, classes = shifted(60)
    fitted = model(features="shape", p="auto").fit(X)
    described = fmk.describe(fitted, X, n_resamples=0)
    nearest = fitted.transform(X).argmin(axis=0)
    assert_array_equal(described.typical[:, 0], X[nearest])
    assert_array_equal(fmk.plot.profiles(described)[1].lines[0].get_ydata(), X[nearest[1]])
    assert "lower m" in described.traits[fitted.labels_[classes.argmax()]]


def test_a_cut_through_a_cloud_is_called_one_cloud():
    X = np.random.default_rng(0).normal(size=(2000, 1)) * np.ones(12)
    assert "one cloud with 1" in sentences(fmk.describe(model(metric="l2").fit(X), X))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_rare_counts_are_not_called_distinct():
    for seed in range(10):
        X = np.random.default_rng(seed).poisson(0.1, (300, 48)).astype(float)
        fitted = fmk.FunctionalKMeans("auto", random_state=seed).fit(X)
        assert "distinct" not in str(fmk.describe(fitted, X, n_resamples=0)).split("\n\n")[1]
    X[:150, :24] += 3
    assert "distinct" in str(fmk.describe(model().fit(X), X, n_resamples=0)).split("\n\n")[1]


def test_the_channels_of_a_plain_array_can_be_named():
    X = np.random.default_rng(0).normal(size=(100, 24, 2))
    X[::2, 18, 1] += 30
    fitted, names = model(metric="l2").fit(X), ["volts", "amps"]
    described = fmk.describe(fitted, X, n_resamples=0, channel_names=names)
    assert "differ most in amps at point 18" in sentences(described)
    assert fmk.plot.profiles(described)[0, 1].get_title() == "amps"
    assert fmk.plot.clusters(fitted, X, channel_names=names)[1].get_title() == "amps"
    with pytest.raises(ValueError, match="each of the 2 channel"):
        fmk.describe(fitted, X, channel_names=["volts"])


def gap_between_the_dots(X):
    """Between the tenth of each cluster that is nearest to the other, in deviations of all."""
    ax = fmk.plot.scatter(model(metric="l2").fit(X), X)
    left, right = sorted((dots.get_offsets()[:, 0].data for dots in ax.collections), key=np.mean)
    return (np.quantile(right, 0.1) - np.quantile(left, 0.9)) / np.append(left, right).std()


def test_the_scatter_parts_clusters_but_not_a_cut_through_wide_noise():
    noises = [np.random.default_rng(seed).normal(size=(100, 3000)) for seed in range(10)]
    assert np.mean([gap_between_the_dots(X) for X in noises]) < 0.9
    assert gap_between_the_dots(noises[0] + np.arange(100)[:, np.newaxis] % 2) > 1.8


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("k", [1, 2, 5])
def test_the_scatter_samples_many_curves_and_marks_outliers(k):
    X = with_gaps(curves(6000, 12, separation=4), 0.1)
    X[:5, 3:6] = 500 * np.arange(1, 6)[:, np.newaxis]
    fitted = model(k, trim="auto", missing="observed").fit(X)
    ax = fmk.plot.scatter(fitted, X)
    assert 2000 <= sum(len(dots.get_offsets()) for dots in ax.collections[:k]) < 2100
    assert len(ax.collections[k].get_offsets()) == fitted.is_outlier(X).sum() >= 5
    assert "a sample of" in ax.get_title()
