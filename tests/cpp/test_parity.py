"""C++ and Python give the same answers, and open each other's files."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import FIXTURES, curves, edit_metadata, model, uneven_grid, with_gaps
from ..trajectories.cohorts import cohort
from . import bridge

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cpp():
    return bridge.build()


def assert_same_answers(ours, python, X):
    for values in (X, X.astype(np.float32)):
        rows = values.reshape(len(X), -1)
        assert_array_equal(ours.predict(rows), python.predict(values))
        assert_array_equal(ours.predict_one_by_one(rows), python.predict(values))
        assert_array_equal(ours.is_outlier(rows), python.is_outlier(values))
        assert_allclose(ours.transform(rows), python.transform(values), rtol=1e-9)
        assert_allclose(ours.predict_proba(rows), python.predict_proba(values), atol=1e-9)
        assert_allclose(ours.score_samples(rows), python.score_samples(values), 1e-8, 1e-8)
    grid = python.grid_
    if grid.dtype.kind in "Mm":
        grid = (grid - np.zeros((), grid.dtype)) / np.timedelta64(1, "s")
    assert_allclose(ours.grid(), grid, rtol=1e-15)


def dirty(n, n_points):
    X = curves(n, n_points, 2, seed=1)
    X[::7, 3, 1] += np.linspace(0, 20, len(X[::7]))
    return X


KINDS = [
    {"p": "auto"},
    {"metric": "l2", "init": curves(3, 16, 2).astype(np.float32)},
    {"metric": "truncated", "grid": np.arange(16).astype("M8[s]")},
    {"metric": "l2", "grid": np.arange(16).astype("m8[h]").astype("m8[ns]")},
    {"metric": "l2", "grid": np.arange(16).astype("m8[250ms]")},
    {"convention": "gmfd", "channel_weights": "balanced"},
    {"derivative_weight": 0.01, "grid": uneven_grid(16), "channel_weights": [1, 2]},
    {"derivative_weight": 0.01, "channel_axis": 1},
    {"channel_weights": [1, 0]},
    {"trim": 0.1},
    {"normalize": "zscore", "grid": uneven_grid(16), "trim": 0.1},
    {"normalize": "max", "missing": "observed", "channel_axis": 1, "derivative_weight": 0.01},
    {"normalize": "center", "missing": "observed", "trim": 0.1},
    {"normalize": "zscore", "missing": "observed"},
    {"missing": "observed", "metric": "l2"},
    {"normalize": "zscore", "features": "shape", "p": 0.1, "trim": 0.1, "channel_axis": 1},
    {"trim": "auto", "channel_axis": 1},
    {"features": "shape", "p": 0.1},
    {"features": "shape", "p": 0.1, "trim": 0.1},
    {"features": "shape", "metric": "l2", "trim": "auto", "channel_axis": 1},
]


@pytest.mark.parametrize("n", [24, 800])
@pytest.mark.parametrize("params", KINDS, ids="-".join)
def test_every_kind_of_model_loads(cpp, tmp_path, params, n):
    def arranged(X):
        return X.swapaxes(1, 2) if "channel_axis" in params else X

    python, path = model(3, **{"p": 1.0, **params}).fit(arranged(curves(n, 16, 2))), tmp_path / "m"
    python.partial_fit(arranged(curves(30, 16, 2))).save(path)
    ours = cpp.load(str(path))
    assert_array_equal(ours.centres().ravel(), python.cluster_centers_.ravel())
    for n_points in (16, 9, 41) if "features" in params else (16,):
        assert_same_answers(ours, python, arranged(dirty(300, n_points)))
    if "missing" in params:
        assert_same_answers(ours, python, arranged(with_gaps(dirty(300, 16), 0.3)))
    if "features" in params:
        padding = np.arange(20)[:, np.newaxis] > 9 + np.arange(50).reshape(-1, 1, 1) % 11
        assert_same_answers(ours, python, arranged(np.where(padding, np.nan, dirty(50, 20))))
    assert python.is_outlier(arranged(dirty(300, 16))).any() or "trim" not in params

    ours.save(str(path))
    assert_same_answers(ours, fmk.load(path), arranged(dirty(9, 16)))
    if not {"trim", "features", "normalize", "missing"} & set(params):
        python.set_params(trim=0).fit(arranged(curves(n, 16, 2))).save(path)
        edit_metadata(path, version=1, variance=None)
        assert_same_answers(cpp.load(str(path)), fmk.load(path), arranged(dirty(50, 16)))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_released_files_load(cpp, version):
    path = FIXTURES / f"model_v{version}.fmk"
    expected = json.loads(path.with_suffix(".json").read_text())
    assert_same_answers(cpp.load(str(path)), fmk.load(path), np.array(expected["curves"]))


def test_any_column_names_load(cpp, tmp_path):
    frame = pd.DataFrame(curves(20, 3), columns=pd.Index(['"{[', "é\n", "😀\ud800"], object))
    (python := model().fit(frame)).save(tmp_path / "m")
    assert_array_equal(cpp.load(str(tmp_path / "m")).predict(frame.to_numpy()), python.labels_)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(30, 40, 2), (400, 12, 1), (3000, 9, 3)])
@pytest.mark.parametrize("metric", ["mahalanobis", "truncated", "l2"])
@pytest.mark.parametrize("is_plain", [True, False])
def test_a_fit_gives_pythons_model(cpp, tmp_path, dtype, shape, metric, is_plain):
    X = (curves(*shape) + 100).astype(dtype)
    params, weights = {"n_clusters": 4, "metric": metric, "p": 3.0, "init": X[:4]}, {}
    if not is_plain:
        params |= {"grid": uneven_grid(shape[1])[::-1], "algorithm": "lloyd", "n_components": 5}
        params["channel_weights"] = 1.0 + np.arange(shape[2])
        weights = {"sample_weight": 0.5 + np.arange(len(X)) % 3}
    ours, python = bridge.fit(cpp, X, **params, **weights), fmk.FunctionalKMeans(**params)
    assert_array_equal(ours.labels(), python.fit(X, **weights).labels_)
    assert_same_answers(ours, python, curves(20, *shape[1:], seed=1) + 100)
    assert bridge.fit(cpp, X, n_threads=1, **params, **weights).inertia() == ours.inertia()

    ours.save(str(tmp_path / "m"))
    loaded = fmk.load(tmp_path / "m")
    for name in (
        "inertia_",
        "n_iter_",
        "cluster_centers_",
        "medoid_indices_",
        "grid_",
        "eigenvalues_",
    ):
        assert_allclose(getattr(loaded, name), getattr(python, name), rtol=1e-7, err_msg=name)
    assert_allclose(loaded.eigenfunctions_[:3], python.eigenfunctions_[:3], atol=1e-7)
    assert loaded.p_ == python.p_
    assert_allclose(
        loaded.partial_fit(X[:9]).transform(X), python.partial_fit(X[:9]).transform(X), atol=1e-6
    )
    assert_array_equal(loaded.fit(X, **weights).labels_, ours.labels())


def test_the_same_seed_draws_the_same_starts(cpp):
    X, params = curves(3000, 20, k=5), {"n_clusters": 5, "p": 3.0, "n_init": 4, "random_state": 7}
    assert_array_equal(
        bridge.fit(cpp, X, **params).labels(), fmk.FunctionalKMeans(**params).fit(X).labels_
    )


def test_features_for_unequal_lengths_load(cpp, tmp_path):
    ragged = [curve[at % 9 :] + 5 for at, curve in enumerate(dirty(40, 40))]
    with pytest.warns(fmk.InputWarning, match="set aside 2 strays"):
        python = model(features="shape", p=0.1).fit(ragged)
    python.save(tmp_path / "m")
    for n_points in (5, 40):
        assert_same_answers(cpp.load(str(tmp_path / "m")), python, dirty(50, n_points) + 5)


def test_memberships_do_not_depend_on_the_order_of_rows(cpp):
    rng, is_loose = np.random.default_rng(0), np.arange(8_192)[:, np.newaxis] % 2
    X = 3 * is_loose + rng.normal(size=(8_192, 10)) * np.where(is_loose, 2.0, 0.05)
    one, other = (
        bridge.fit(cpp, Y, p=0.01).predict_proba(np.full((1, 10), 1.7)).max()
        for Y in (X, rng.permutation(X))
    )
    assert one == pytest.approx(other, abs=0.03)


def test_an_infinite_tol_saves_and_loads(cpp, tmp_path):
    X = curves(50, 8)
    (ours := bridge.fit(cpp, X, p=1.0, tol=np.inf)).save(str(tmp_path / "m"))
    assert_array_equal(fmk.load(tmp_path / "m").predict(X), ours.labels())
    assert_array_equal(cpp.load(str(tmp_path / "m")).predict(X), ours.labels())


def test_a_file_that_was_zipped_again_is_called_compressed(cpp, tmp_path):
    with (
        zipfile.ZipFile(FIXTURES / "model_v2.fmk") as old,
        zipfile.ZipFile(tmp_path / "m", "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name))
    with pytest.raises(RuntimeError, match="is compressed"):
        cpp.load(str(tmp_path / "m"))


@pytest.mark.parametrize("params", [{}, {"missing": "observed"}, {"features": "shape", "p": 0.1}])
def test_invalid_curves_are_skipped_alike(cpp, tmp_path, params):
    X = dirty(200, 16)
    X[0], X[3, 2, 1], X[9, 4] = np.nan, np.inf, np.nan
    (python := model(3, invalid="skip", trim=0.1, **params).fit(X)).save(tmp_path / "m")
    assert python.predict(X)[[0, 3]].tolist() == [-1, -1]
    assert_same_answers(cpp.load(str(tmp_path / "m")), python, X)


@pytest.mark.parametrize("version", [4, 5, 6])
def test_a_model_with_a_baseline_loads(cpp, version):
    path = FIXTURES / f"model_v{version}.fmk"
    with np.load(path.with_suffix(".npz")) as expected:
        rows = expected["X"].reshape(len(expected["X"]), -1)
        assert_allclose(cpp.load(str(path)).transform(rows), expected["transform"], rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.* outside the fitted range")
@pytest.mark.parametrize("n_basis", [2, 3, 6])
@pytest.mark.parametrize("names", [["value"], ["value", "other"]])
def test_a_mixture_labels_subjects_alike(cpp, tmp_path, n_basis, names):
    table, rng = cohort(150).table, np.random.default_rng(0)
    table["other"] = np.where(rng.random(table["id"].size) < 0.3, np.nan, table["time"] ** 2)
    table["other"] += rng.normal(size=table["id"].size)
    python = fmk.TrajectoryMixture(3, n_basis=n_basis, n_init=3, random_state=0)
    python.fit(fmk.trajectories(table, "id", "time", names)).save(tmp_path / "m")
    new = fmk.trajectories(table | {"time": 1.1 * table["time"]}, "id", "time", names)
    subjects = [cpp.Subject(new[at].times, new[at].values) for at in range(len(new))]
    found = cpp.subjects_probabilities(str(tmp_path / "m"), subjects)
    assert_allclose(found, python.predict_proba(new), atol=1e-9)
    with pytest.raises(RuntimeError, match="load_trajectory_model"):
        cpp.load(str(tmp_path / "m"))


def test_a_mixture_applies_its_covariates_alike(cpp, tmp_path):
    table = pd.read_csv(FIXTURES / "cohort.csv")
    table["site"] = np.array(["north", "south", "west"])[table["id"] % 3]
    visits = fmk.trajectories(table, "id", "time", "y", covariates=["site", "score", "dose"])
    options = {"adjust_for": ["dose", "site"], "membership": ["site", "score"], "variances": "both"}
    python = fmk.TrajectoryMixture(3, n_basis=3, n_init=3, random_state=0, **options).fit(visits)
    python.save(tmp_path / "m")
    names = cpp.covariate_names(str(tmp_path / "m"))
    assert names == ["dose", "site=south", "site=west", "score"]
    table = pd.get_dummies(table, columns=["site"], prefix_sep="=", dtype=float)
    subjects = [
        cpp.Subject(own["time"].to_numpy(), own[["y"]].to_numpy(), own[names].to_numpy())
        for _, own in table.groupby("id")
    ]
    found = cpp.subjects_probabilities(str(tmp_path / "m"), subjects)
    assert_allclose(found, python.predict_proba(visits), atol=1e-9)
    with pytest.raises(ValueError, match="covariate"):
        cpp.subjects_probabilities(str(tmp_path / "m"), [cpp.Subject(np.ones(1), np.ones((1, 1)))])


@pytest.mark.parametrize("size", [50, 500, 1500])
def test_without_p_the_papers_case_ii_is_found_and_opens_in_python(cpp, tmp_path, size):
    accuracies = []
    for seed in range(10):
        X, y, _ = fmk.datasets.make_paper_case("ii", n_per_cluster=size, random_state=seed)
        fitted = cpp.fit(X, cpp.Distance({}), cpp.Options({"random_state": seed}), 2)
        accuracies.append(fmk.match_labels(y, fitted.labels()).accuracy)
    assert np.mean(accuracies) >= 0.97
    fitted.save(str(tmp_path / "m"))
    loaded = fmk.load(tmp_path / "m")
    assert loaded.p_ == fitted.p() > 0
    assert_array_equal(loaded.predict(X), fitted.labels())


@pytest.mark.filterwarnings("ignore:set aside")
def test_a_default_fit_finds_pythons_strays_and_channel_weights(cpp, tmp_path):
    X = curves(400, 16, 2, separation=3) * [1, 100]
    X[5, 3, 0], X[20:30] = -999, X[20:30] + 300 * np.eye(2)[0]
    bridge.fit(cpp, X, n_clusters=4).save(str(tmp_path / "m"))
    ours, python = fmk.load(tmp_path / "m"), fmk.FunctionalKMeans(4, random_state=0).fit(X)
    assert ours.outliers_.nonzero()[0].tolist() == python.outliers_.nonzero()[0].tolist() == [5]
    assert_allclose(ours.channel_weights_, python.channel_weights_)
    assert_array_equal(ours.labels_, ours.predict(X))
    assert_array_equal(ours.labels_[ours.medoid_indices_], range(4))
    assert_same_answers(cpp.load(str(tmp_path / "m")), ours, X)


@pytest.mark.filterwarnings("ignore:.* grossly far")
@pytest.mark.parametrize("skew", [np.exp, np.square, lambda z: 9 - np.exp(z)])
def test_a_mixture_applies_its_link_alike(cpp, tmp_path, skew):
    table = cohort(200, 2).table
    values = skew((table["value"] - 12) / 4)
    python = fmk.TrajectoryMixture([2, 3], n_basis=2, n_init=3, random_state=0)
    python.fit(fmk.trajectories(table | {"value": values}, "id", "time")).save(tmp_path / "m")
    assert python.link_ != "identity"
    values[:4] = 1e9, -1e9, values.min() - values.std(), values.max() + values.std()
    new = fmk.trajectories(table | {"value": values}, "id", "time")
    subjects = [cpp.Subject(new[at].times, new[at].values) for at in range(len(new))]
    found = cpp.subjects_probabilities(str(tmp_path / "m"), subjects)
    assert_allclose(found, python.predict_proba(new), atol=1e-9)


@pytest.mark.filterwarnings("ignore:set aside . stray")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "shape", [(500, 40), (500, 30, 3), (5_000, 30, 2), (50_000, 24), (2_100, 500, 2)]
)
def test_a_default_fit_is_the_same_fit(cpp, tmp_path, shape, seed):
    """The clusters overlap, so that any other sample, start or order would show."""
    X = curves(shape[0] + 300, *shape[1:], k=5, separation=0.6, seed=seed)
    X, new = X[300:], X[:300]
    X[7, 3] = -999
    ours = bridge.fit(cpp, X, n_clusters=5, random_state=seed)
    python = fmk.FunctionalKMeans(5, random_state=seed).fit(X)
    assert ours.p() == pytest.approx(python.p_, rel=1e-9)
    assert_array_equal(ours.labels(), python.labels_)
    ours.save(str(tmp_path / "model.fmk"))
    loaded = fmk.load(tmp_path / "model.fmk")
    assert_array_equal(loaded.outliers_, python.outliers_)
    assert_same_answers(ours, loaded, new)
    for batch in (new, 1.5 * new):
        assert str(fmk.drift(loaded, batch)) == str(fmk.drift(python, batch))
    assert fmk.drift(loaded, 1.5 * new).has_drifted
