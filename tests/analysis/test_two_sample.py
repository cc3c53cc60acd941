"""The test of two means."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import fmk
from fmk._runtime.native import core

from ..support import curves, shifted, uneven_grid


@pytest.mark.parametrize("shape", [(24, 30, 2), (60, 8, 1)])
@pytest.mark.parametrize(
    "params", [{"p": 0.1}, {"p": 100.0}, {"metric": "l2"}, {"metric": "truncated"}]
)
def test_a_given_distance_equals_the_reference(shape, params):
    X, params = curves(*shape), {"grid": uneven_grid(shape[1]), "random_state": 0, **params}
    ours = fmk.two_sample_test(X[:9], X[9:], **params)
    statistic, pvalue = fmk.reference.two_sample_test(X[:9], X[9:], n_resamples=3000, **params)
    assert ours.statistic == pytest.approx(statistic, rel=1e-9)
    assert ours.pvalue == pytest.approx(pvalue, abs=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_the_ladder_equals_the_reference(seed):
    X = curves(30, 20, seed=seed)
    eigenvalues = fmk.MahalanobisEmbedding(p=1.0).fit(X).eigenvalues_
    ladder = np.minimum(core.ladder_of_p(eigenvalues, 30, True), 30 / eigenvalues[0])
    ours = fmk.two_sample_test(X[:12], X[12:], random_state=0)
    plain = fmk.reference.two_sample_test(
        X[:12], X[12:], p=ladder, n_resamples=3000, random_state=0
    )
    assert ours.statistic == pytest.approx(plain[0])
    assert ours.pvalue == pytest.approx(plain[1], abs=0.04)


@pytest.mark.parametrize("freedom", [1e9, 3])
def test_equal_means_are_rejected_at_the_level(freedom):
    rng, n_rejected = np.random.default_rng(0), 0
    for seed in range(400):
        X = curves(25, 30, k=1, separation=0, seed=seed)
        X /= np.sqrt(rng.chisquare(freedom, (25, 1)) / freedom)
        n_rejected += (
            fmk.two_sample_test(X[:7], X[7:], n_resamples=99, random_state=seed)[1] <= 0.05
        )
    assert binomtest(n_rejected, 400, 0.05).pvalue > 0.01


@pytest.mark.parametrize("case", ["ii", "iv"])
def test_fine_differences_are_found(case):
    draws = (
        fmk.datasets.make_paper_case(case, n_per_cluster=15, random_state=s) for s in range(20)
    )
    found = [fmk.two_sample_test(X[:15], X[15:], random_state=0).pvalue for X, _, _ in draws]
    assert np.mean(np.less_equal(found, 0.05)) >= 0.9


def test_shape_features_and_unequal_lengths():
    X, _ = shifted(40)
    for first, second in ((X[::2], X[1::2, 5:]), ([X[0, 3:], *X[2::2]], X[1::2])):
        assert fmk.two_sample_test(first, second, features="shape", random_state=0).pvalue < 0.01
    assert fmk.two_sample_test(X[:20], X[20:], features="shape", random_state=0).pvalue > 0.05


def test_threads_and_layouts_change_nothing():
    X = curves(200, 10, 2)
    expected = fmk.two_sample_test(X[:80], X[80:], random_state=1, n_threads=1)
    assert fmk.two_sample_test(X[:80], X[80:], random_state=1, n_threads=3) == expected
    swapped = np.split(X.swapaxes(1, 2), [80])
    assert fmk.two_sample_test(*swapped, random_state=1, channel_axis=1) == pytest.approx(expected)


@pytest.mark.parametrize("p", ["auto", 1.0])
def test_groups_that_cannot_differ(p):
    assert fmk.two_sample_test(np.ones((4, 3)), np.ones((5, 3)), p=p) == (0, 1)
    assert fmk.two_sample_test([[0, 1]], [[5, 2]], p=p).pvalue == 1


def test_refusals():
    X, frame = curves(20, 4), pd.DataFrame(curves(9, 4), columns=list("abcd"))
    for groups, params, message in [
        ((X, X[:, :3]), {}, "fmk.resample"),
        ((X, X[:0]), {}, "group Y: it has no curves"),
        ((X, np.where(np.eye(20, 4, -7), np.nan, X)), {}, "group Y: .*curve 7, point 0"),
        ((frame, frame[list("dcba")]), {}, "another order"),
        ((X, X), {"n_resamples": 0}, "n_resamples"),
        ((X, X), {"trim": "auto"}, "no trim"),
    ]:
        with pytest.raises(ValueError, match=message):
            fmk.two_sample_test(*groups, **params)
