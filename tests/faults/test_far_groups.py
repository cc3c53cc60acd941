"""Trimming never hides what it did."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fmk

from ..support import (
    curves,
    holds_for_nine_seeds_of_ten,
    index,
    same_partition,
    shifted,
    warnings_of,
)


def trimmed(X, k, seed=0, **params):
    """The model, and the text of its warnings."""
    return warnings_of(fmk.FunctionalKMeans(k, trim="auto", random_state=seed, **params).fit, X)


def test_a_shared_gain_is_trimmed():
    def check(seed):
        X, y, _ = fmk.datasets.make_curves(600, 40, 1, 3, separation=4, random_state=seed)
        X[:30] *= 10
        fitted = trimmed(X, 3, seed)[0]
        return fitted.outliers_[:30].all() and same_partition(fitted.labels_[30:], y[30:])

    holds_for_nine_seeds_of_ten(check)


def test_a_group_is_not_counted_and_then_trimmed():
    def check(seed):
        X, y, _ = fmk.datasets.make_curves(600, 40, 1, 3, separation=4, random_state=seed)
        X[:30] += 50
        return same_partition(trimmed(X, "auto", seed)[0].labels_[30:], y[30:])

    holds_for_nine_seeds_of_ten(check)


def test_curves_that_jump_are_found():
    def check(seed):
        X, y, _ = fmk.datasets.make_curves(2_500, 48, 1, 4, separation=2, random_state=seed)
        jumps = np.random.default_rng(seed).integers(1, 48, (75, 1))
        X[:75] += 20 * X.std() * (np.arange(48) >= jumps)
        fitted = trimmed(X, 4, seed)[0]
        return fitted.outliers_[:75].mean() > 0.95 and index(y[75:], fitted.labels_[75:]) > 0.95

    holds_for_nine_seeds_of_ten(check)


def with_a_rare_tight_group(seed):
    X = curves(20_000, 24, separation=3, seed=seed)
    X[:100] = 15 * np.sin(np.arange(24)) + np.random.default_rng(seed).normal(0, 0.1, (100, 24))
    return X


def test_a_rare_tight_group_with_no_cluster_to_spare_is_trimmed_and_named():
    def check(seed):
        fitted, said = trimmed(with_a_rare_tight_group(seed), 3, seed)
        return fitted.outliers_[:100].all() and "left out a tight group of about" in said

    holds_for_nine_seeds_of_ten(check)


def test_a_rare_tight_group_gets_its_cluster_without_trim():
    def check(seed):
        fitted = fmk.FunctionalKMeans(4, random_state=seed).fit(with_a_rare_tight_group(seed))
        return same_partition(fitted.labels_ == fitted.labels_[0], np.arange(20_000) < 100)

    holds_for_nine_seeds_of_ten(check)


def test_a_rare_tight_group_is_never_split_or_trimmed_in_silence():
    """With a cluster to spare, a group of a two-hundredth lies on the edge of what `trim` keeps."""
    for seed in range(10):
        fitted, said = trimmed(with_a_rare_tight_group(seed), 4, seed)
        assert fitted.outliers_[:100].sum() == 100 * ("left out a tight group of about" in said)


def test_a_far_group_that_takes_a_cluster_is_named():
    X = curves(300, 24, k=2, separation=4)
    X[:15] = curves(15, 24, k=1, seed=1) + 60
    fitted, said = trimmed(X, 3)
    assert not fitted.outliers_[:15].any()
    assert "have taken a cluster: the curves at 0, 1, 2," in said


def test_there_is_one_count_of_outliers(real_data):
    meters = real_data("large/meters")
    X = meters["X"][meters["day"] < meters["day"].min() + 28].astype(float)
    fitted = trimmed(X, 6, normalize="mean")[0]
    assert_array_equal(fitted.is_outlier(X), fitted.outliers_)
    assert fmk.describe(fitted, X, n_resamples=0).n_outliers == fitted.outliers_.sum() > 0


@pytest.mark.parametrize("level", [0.0, 7.5])
def test_a_sentinel_in_a_constant_channel_by_shape(level):
    def check(seed):
        X = np.stack([shifted(90, seed=seed)[0], np.full((90, 96), level)], axis=-1)
        X[[3, 50], [10, 70], 1] = -999
        outliers = trimmed(X, 2, seed, features="shape")[0].outliers_
        return outliers[[3, 50]].all() and outliers.sum() <= 4

    holds_for_nine_seeds_of_ten(check)


def test_a_stream_says_that_trim_has_changed():
    X = curves(300, 12, separation=2)
    fitted = fmk.FunctionalKMeans(3, trim=0.01, p=1.0, random_state=0).partial_fit(X)
    with pytest.warns(UserWarning, match="trim has changed from 0.01 to 0.3"):
        fitted.set_params(trim=0.3).partial_fit(X)
    before = fitted.outliers_.mean()
    for _ in range(10):
        fitted.partial_fit(X)
    assert fitted.outliers_.mean() > before + 0.1
