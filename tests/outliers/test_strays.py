"""The default screen for strays."""

import io

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import curves, holds_for_nine_seeds_of_ten, index, shifted, warnings_of, with_gaps

quiet = pytest.mark.filterwarnings("ignore:set aside")


def three_clusters(seed=0, n=300):
    return fmk.datasets.make_curves(n, 48, n_clusters=3, separation=2, random_state=seed)[:2]


def fitted(X, k=3, seed=0, sample_weight=None, **params):
    return fmk.FunctionalKMeans(k, random_state=seed, **params).fit(X, sample_weight=sample_weight)


def spoil(curve, fault):
    if fault == "gain":
        curve *= 10
    else:
        curve[40] = -999 if fault == "code" else 30


@pytest.mark.parametrize("fault", ["code", "spike", "gain"])
def test_one_spoilt_curve_costs_nothing(fault):
    def check(seed):
        X, y, _ = fmk.datasets.make_paper_case("ii", random_state=seed)
        clean = index(y[1:], fitted(X[1:], 2, seed).labels_)
        spoil(X[0], fault)
        model = fitted(X, 2, seed)
        return model.outliers_[0] and index(y[1:], model.labels_[1:]) > clean - 0.05

    holds_for_nine_seeds_of_ten(check, warning="set aside 1 stray")


@quiet
@pytest.mark.parametrize("seed", range(30))
def test_the_strays_are_those_of_the_reference(seed):
    rng = np.random.default_rng(seed)
    X = curves(rng.integers(10, 129), rng.integers(5, 40), rng.integers(1, 4), seed=seed)
    for curve in rng.permutation(len(X))[: len(X) // 12]:
        X[curve] += rng.choice([1, 5, 20]) * rng.normal(size=X.shape[1:]) ** rng.choice([0, 1, 3])
    X[: rng.choice([0, 8]) * (len(X) > 90)] += 100
    expected = fmk.reference.strays(X)
    assert_array_equal(fitted(X, p=1.0, channel_weights=None).outliers_, expected)
    swapped = X.reshape(*X.shape[:2], -1).swapaxes(1, 2)
    assert_array_equal(fitted(swapped, p=1.0, channel_axis=1).is_outlier(swapped), expected)


@pytest.mark.parametrize("n", [300, 9_000])
def test_strays_take_no_part_but_get_labels(n):
    X, _ = three_clusters(n=n)
    X[5, 7], X[9] = -999, 1000 * X[9]
    model, said = warnings_of(fitted, X, p=1.0)
    assert said.count("set aside") == 1
    assert "the curves at 5, 9." in said
    without = fitted(np.delete(X, [5, 9], axis=0), p=1.0)
    assert_allclose(model.eigenvalues_, without.eigenvalues_, rtol=1e-7)
    assert model.inertia_ == pytest.approx(without.inertia_)
    assert_array_equal(model.labels_, model.predict(X))
    assert_array_equal(model.is_outlier(X), model.outliers_)
    assert model.outlier_reasons(X[[5, 9]]).tolist() == ["peak", "size"]


@quiet
@pytest.mark.parametrize("container", [np.asfortranarray, np.float32, da.from_array])
@pytest.mark.parametrize(
    "params", [{}, {"normalize": "center"}, {"missing": "observed"}, {"features": "shape"}]
)
def test_with_every_input_and_option(container, params):
    X, y = three_clusters()
    X = with_gaps(X) if "missing" in params else X
    X[5, 7] = -999
    model = fitted(container(X), sample_weight=1 + np.arange(300) % 2, **params)
    assert model.outliers_.nonzero()[0].tolist() == [5]
    assert index(y, model.labels_) > 0.9
    model.save(file := io.BytesIO())
    file.seek(0)
    assert_array_equal(fmk.load(file).is_outlier(container(X)), model.outliers_)


@pytest.mark.parametrize("params", [{"trim": 0}, {"algorithm": "lloyd"}, {"convention": "gmfd"}])
def test_some_settings_keep_every_curve(params):
    X, _ = three_clusters()
    X[5, 7] = -999
    model = fitted(X, **params)
    assert not model.outliers_.any()
    assert not model.partial_fit(X).is_outlier(X).any()


@quiet
def test_the_embedding_sets_strays_aside_too():
    X, _ = three_clusters()
    X[5, 7] = -999
    embedding = fmk.MahalanobisEmbedding(n_clusters=3, random_state=0).fit(X)
    assert embedding.outliers_.nonzero()[0].tolist() == [5]
    assert embedding.p_ == fitted(X).p_


@pytest.mark.parametrize(("count", "spread"), [(10, 1), (50, 1), (50, 3)])
def test_a_rare_cluster_is_no_stray(count, spread):
    def check(seed):
        X = curves(20_000, 24, k=1, seed=seed)
        X[:count] = spread * (X[:count] - X.mean(axis=0)) + 40 * X.std(axis=0).mean()
        model = fitted(X, 2, seed)
        is_found = index(np.arange(20_000) < count, model.labels_) == 1
        return is_found and model.outliers_.sum() <= count // 25

    holds_for_nine_seeds_of_ten(check, warning="set aside")


def test_a_cluster_with_three_times_the_spread_is_no_stray():
    def check(seed):
        rng, y = np.random.default_rng(seed), np.repeat([0, 1, 2], [125, 125, 50])
        X = rng.normal(0, 2, (3, 48))[y] + rng.normal(size=(300, 48)) * np.array([[1], [1], [3]])[y]
        return not fitted(X, 3, seed).outliers_.any()

    holds_for_nine_seeds_of_ten(check)


@quiet
def test_a_weight_counts_as_copies():
    X, _ = three_clusters()
    X[0] += 500
    assert fitted(X, sample_weight=np.r_[6, np.ones(299)]).outliers_[0]
    assert not fitted(X, sample_weight=np.r_[7, np.ones(299)]).outliers_[0]


def test_a_few_short_curves_are_strays():
    def check(seed):
        X, y = shifted(103, 200, seed)
        ragged = [
            curve[:: 25 if at >= 100 else 1][at % 5 * (at < 100) :] for at, curve in enumerate(X)
        ]
        model = fitted(ragged, 2, seed, features="shape")
        assert model.outlier_reasons(ragged[100:]).tolist() == ["length"] * 3
        return model.outliers_[100:].all() and index(y[:100], model.labels_[:100]) > 0.9

    holds_for_nine_seeds_of_ten(check, warning="set aside 3 strays")


def test_a_stray_moves_no_centre_of_a_stream():
    X, _ = three_clusters(n=600)
    spoilt = X[300:].copy()
    spoilt[0, 7] = -999
    one, other = fitted(X[:300]).partial_fit(spoilt), fitted(X[:300]).partial_fit(spoilt[1:])
    assert one.outliers_.nonzero()[0].tolist() == [0]
    assert_allclose(one.cluster_centers_, other.cluster_centers_)


@pytest.mark.parametrize("step", [0.5, 50])
def test_the_screen_follows_a_stream_that_moves(step):
    X, _ = three_clusters()
    model = fitted(X, 1, decay=0.5)
    for number in range(1, 30):
        assert model.partial_fit(X + step * number).outliers_.mean() < 0.02


def test_strays_are_drift():
    def check(seed):
        X, _ = three_clusters(seed, 600)
        model, batch = fitted(X[:300], 3, seed), X[300:]
        was_quiet = not fmk.drift(model, batch).has_drifted
        batch[:9] *= 1000
        return was_quiet and "3.0% of the curves are strays" in fmk.drift(model, batch).findings[0]

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize(("share", "factor"), [(1, 1000), (0.1, 0)])
def test_drift_watches_what_normalising_removes(share, factor):
    def check(seed):
        X, _ = three_clusters(seed, 600)
        fitted(X[:300], 3, seed, normalize="zscore").save(file := io.BytesIO())
        model, batch = fmk.load(io.BytesIO(file.getvalue())), X[300:]
        was_quiet = not fmk.drift(model, 1.5 * batch).has_drifted
        batch[: round(300 * share)] *= factor
        return was_quiet and "level or scale" in " ".join(fmk.drift(model, batch).findings)

    holds_for_nine_seeds_of_ten(check)


def test_ordinary_real_curves_are_seldom_strays(ecg_file):
    for path in [*ecg_file.parent.glob("*.npz"), *ecg_file.parent.glob("large/*.npz")]:
        with np.load(path) as data:
            assert fitted(data["X"], 2).outliers_.mean() < 0.005, path.name


@quiet
def test_spikes_that_meet_by_chance_are_no_group():
    X, y = three_clusters(n=20_000)
    X[np.arange(1000), np.random.default_rng(0).integers(48, size=1000)] += 100
    model = fitted(X)
    assert model.outliers_[:1000].all()
    assert index(y[1000:], model.labels_[1000:]) > 0.99


@pytest.mark.parametrize("value", [np.inf, np.nan])
def test_a_stray_must_still_be_finite(value):
    X, _ = three_clusters()
    X[5, :2] = -999, value
    with pytest.raises(ValueError, match="curve 5, point 1"):
        fmk.MahalanobisEmbedding().fit(X)
