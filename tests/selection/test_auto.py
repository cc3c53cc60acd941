"""The defaults: p="auto", n_init="auto" and silence."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fmk
from fmk._runtime.native import core
from fmk._search.settings import SearchSettings
from fmk._select.measures import agreement

from ..support import curves, index


def default_fit(X, k=2, **params):
    return fmk.FunctionalKMeans(k, random_state=0, **params).fit(X)


@pytest.mark.parametrize("case", ["ii", "iv"])
def test_clusters_that_l2_cannot_see_are_found(case):
    X, y, _ = fmk.datasets.make_paper_case(case, random_state=0)
    assert fmk.match_labels(y, default_fit(X).labels_).accuracy > 0.97
    assert fmk.match_labels(y, default_fit(X, metric="l2").labels_).accuracy < 0.7


def test_growth(growth):
    X, sex, ages = growth
    assert fmk.match_labels(sex, default_fit(X, grid=ages).labels_).accuracy >= 0.92


def test_ecg_over_ten_seeds(ecg_file):
    """The chosen p beats L2, and the seed hardly matters."""
    with np.load(ecg_file) as data:
        X, y, grid = data["X"], data["y"], data["grid"]
    fits = [fmk.FunctionalKMeans(3, grid=grid, random_state=seed).fit(X) for seed in range(10)]
    plain = fmk.match_labels(y, default_fit(X, 3, grid=grid, metric="l2").labels_).accuracy
    assert np.mean([fmk.match_labels(y, fit.labels_).accuracy for fit in fits]) > plain
    assert np.mean([index(fits[0].labels_, fit.labels_) for fit in fits[1:]]) > 0.9
    # The central answer is not the one that suits the diagnoses best, but the ladder holds that.
    given = {"grid": grid, "channel_weights": fits[0].channel_weights_}
    by_rung = (default_fit(X, 3, p=p, **given).labels_ for p in fits[0].p_evidence_["p"])
    assert max(fmk.match_labels(y, labels).accuracy for labels in by_rung) >= 0.88


def test_without_clusters_the_choice_is_usually_nearly_l2():
    """The score of so few curves is noisy, and passes the threshold in about one cloud of four."""
    fits = [default_fit(curves(100, 30, k=1, seed=seed)) for seed in range(20)]
    least = [fitted for fitted in fits if fitted.p_ == fitted.p_evidence_["p"].min()]
    assert len(least) >= 12
    for fitted in least:
        assert fitted.p_ * fitted.eigenvalues_[0] == pytest.approx(0.01)


def test_faint_clusters_get_a_second_look():
    X, y, _ = fmk.datasets.make_curves(6_000, 150, 2, 8, separation=0.31, random_state=0)
    fits = [fmk.FunctionalKMeans(8, random_state=seed).fit(X) for seed in range(3)]
    assert np.median([fmk.match_labels(y, fit.labels_).accuracy for fit in fits]) > 0.9


def crowding(points, labels):
    gram = (points @ points.T).astype(np.float32)
    return core.crowding(gram, labels.astype(np.int32), labels.max() + 1)


@pytest.mark.parametrize("seed", range(3))
def test_agreement_is_the_adjusted_rand_index(seed):
    one, other = np.random.default_rng(seed).integers(4, size=(2, 50))
    assert agreement(one, np.where(one < 2, one, other)) == pytest.approx(
        index(one, np.where(one < 2, one, other))
    )


def test_crowding_counts_the_points_near_a_border():
    line = np.linspace(-1, 1, 4_000)[:, np.newaxis]
    halves = (line[:, 0] > 0).astype(np.int32)
    # The centres are at ±1/2, so the margin is 1/4 at ±1/8.
    assert crowding(line, halves) == pytest.approx(1 / 8, abs=1e-3)
    assert crowding(line + 2 * halves[:, np.newaxis], halves) == 0
    assert crowding(line, 3 * halves) == crowding(line, halves)


def test_crowding_sees_no_gap_between_the_corners_of_a_simplex():
    assert crowding(np.eye(20), np.arange(20) % 2) == 1


def test_evenness():
    X = np.repeat([[0.0, 0], [0, 0], [0, 50], [50, 0]], 10, axis=0)
    X += np.random.default_rng(0).normal(0, 0.01, X.shape)
    assert default_fit(X, 3).p_evidence_["evenness"][0] == pytest.approx(2**1.5 / 3)


@pytest.mark.parametrize("n", [60, 3_000])
def test_units_and_threads_change_nothing_and_the_choice_can_be_passed_back(n):
    X, grid = curves(n, 16, 2, separation=1), np.linspace(0, 1, 16)
    fitted = default_fit(X, 3, n_threads=1)
    rescaled = default_fit(37 * X + 5, 3, grid=1900 + 60 * grid, n_threads=3)
    given = default_fit(X, 3, p=fitted.p_, channel_weights=fitted.channel_weights_)
    assert rescaled.p_ * 37**2 * 60 == pytest.approx(fitted.p_)
    assert_array_equal(rescaled.labels_, fitted.labels_)
    assert_array_equal(given.labels_, fitted.labels_)
    assert given.p_evidence_ is None
    assert fitted.p_ in fitted.p_evidence_["p"]
    assert len({len(column) for column in fitted.p_evidence_.values()}) == 1


def test_weights_choose_as_repeats_do():
    X, weights = curves(60, 12, separation=1), np.arange(60) % 3
    weighted = fmk.FunctionalKMeans(3, random_state=0).fit(X, sample_weight=weights)
    assert weighted.p_ == pytest.approx(default_fit(X.repeat(weights, axis=0), 3).p_)


def test_the_number_of_starts_falls_with_size():
    settings = SearchSettings(8, seed=0).native()
    counts = [settings.n_starts(n, 300) for n in (100, 2_000, 100_000, 10_000_000)]
    assert counts[0] == 1_000 > counts[1] > counts[2] > counts[3] == 1


def test_only_verbose_prints(blobs, capfd):
    default_fit(blobs)
    assert capfd.readouterr() == ("", "")
    default_fit(blobs, verbose=True)
    shown = capfd.readouterr().err
    assert "choosing p: 100%" in shown
    assert "clustering: 100%" in shown
