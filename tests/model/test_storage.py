"""Saved models."""

import io
import json
import os
import pickle
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import fmk

from ..support import (
    FIXTURES,
    curves,
    edit_metadata,
    linux_only,
    model,
    rewrite,
    run_python,
    uneven_grid,
)


@pytest.fixture
def saved(tmp_path):
    model(trim="auto").fit(curves(12, 4)).save(tmp_path / "model.fmk")
    return tmp_path / "model.fmk"


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def assert_same_model(one, other, X):
    assert vars(one).keys() == vars(other).keys()
    for name in [*vars(one), "eigenfunctions_"]:
        if not name.startswith("_"):
            assert_equal(getattr(one, name), getattr(other, name), name)
    assert_array_equal(one.predict(X), other.predict(X))
    for method in ("transform", "predict_proba", "score_samples", "is_outlier"):
        assert_array_equal(getattr(one, method)(X), getattr(other, method)(X))


@pytest.mark.parametrize("n", [12, 60])
@pytest.mark.parametrize(
    "params",
    [
        {"p": "auto"},
        {"metric": "l2", "init": curves(2, 10, 2), "max_iter": np.int64(9)},
        {"metric": "truncated", "grid": np.arange(10).astype("M8[s]")},
        {"convention": "gmfd", "channel_weights": "balanced"},
        {"derivative_weight": 0.01, "grid": uneven_grid(10), "channel_weights": [1, 2]},
        {"channel_axis": 1},
        {"trim": 0.1},
        {"normalize": "zscore", "missing": "observed"},
        {"features": "shape", "p": 0.1, "channel_weights": [1, 2]},
    ],
)
def test_a_saved_or_pickled_model_comes_back_whole(tmp_path, n, params):
    fitted = model(**params).fit(curves(n, 10, 2))
    fitted.save(tmp_path / "model")
    for copy in (fmk.load(tmp_path / "model"), pickle.loads(pickle.dumps(fitted))):
        assert_same_model(fitted, copy, curves(9, 10, 2, seed=1))
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


def test_column_names_survive(tmp_path):
    frame = pd.DataFrame(curves(20, 4), columns=list("abcd"))
    model().fit(frame).save(tmp_path / "model")
    with pytest.raises(ValueError, match="another order"):
        fmk.load(tmp_path / "model").predict(frame[list("dcba")])


def test_version_1_still_opens():
    loaded = fmk.load(FIXTURES / "model_v1.fmk")
    expected = json.loads((FIXTURES / "model_v1.json").read_text())
    assert_array_equal(loaded.predict(expected["curves"]), expected["predict"])
    assert_allclose(loaded.transform(expected["curves"]), expected["transform"], rtol=1e-10)
    assert_allclose(loaded.eigenfunctions_[0], expected["first_eigenfunction"], rtol=1e-10)
    assert (loaded.p_, loaded.inertia_) == (expected["p_"], expected["inertia_"])
    assert loaded.p_ in loaded.p_evidence_["p"]
    assert loaded.derivative_weight == 0.001


def test_version_2_still_opens():
    loaded = fmk.load(FIXTURES / "model_v2.fmk")
    expected = json.loads((FIXTURES / "model_v2.json").read_text())
    X = expected.pop("curves")
    loaded_then_updated = fmk.load(FIXTURES / "model_v2.fmk").partial_fit(X)
    assert_allclose(loaded_then_updated.transform(X), expected.pop("updated"), rtol=1e-9)
    for name, values in expected.items():
        found = getattr(loaded, name)
        assert_allclose(found(X) if callable(found) else found, values, rtol=1e-9, err_msg=name)
    assert (loaded.features, loaded.trim, loaded.decay) == ("shape", 0.1, 0.25)


def test_version_3_still_opens():
    loaded = fmk.load(FIXTURES / "model_v3.fmk")
    expected = json.loads((FIXTURES / "model_v3.json").read_text())
    X = np.array(expected.pop("curves"))
    for name, values in expected.items():
        found = getattr(loaded, name)
        # One score is a difference of equal numbers, whose rounding no relative bound allows for.
        found = found(X) if callable(found) else found
        assert_allclose(found, values, rtol=1e-9, atol=1e-14, err_msg=name)
    assert (loaded.n_clusters, loaded.normalize, loaded.missing) == ("auto", "mean", "observed")
    assert loaded.selection_["n_clusters"][loaded.selection_["chosen"]].tolist() == [
        loaded.n_clusters_
    ]


def test_an_older_file_is_saved_again_without_change(tmp_path):
    for version in (1, 2):
        old = fmk.load(FIXTURES / f"model_v{version}.fmk")
        old.save(tmp_path / "model")
        X = json.loads((FIXTURES / f"model_v{version}.json").read_text())["curves"]
        assert_same_model(old, fmk.load(tmp_path / "model"), X)


def test_a_loaded_model_predicts_without_numba(saved):
    code = """
        import sys, fmk
        print(fmk.load(sys.argv[1]).predict([[0, 1, 2, 3]]).shape, "numba" in sys.modules)
    """
    assert run_python(code, saved) == "(1,) False\n"


def test_foreign_truncated_and_newer_files_say_which(saved, tmp_path):
    whole = saved.read_bytes()
    edit_metadata(saved, version=7)
    other_npz = io.BytesIO()
    np.savez(other_npz, x=[1])
    for data, message in [
        (saved.read_bytes(), "newer format version 7.*upgrade"),
        (pickle.dumps(model()), "not an fmk model"),
        (other_npz.getvalue(), "not an fmk model"),
        *((whole[:length], "truncated") for length in (0, 3, 100, len(whole) - 1)),
    ]:
        saved.write_bytes(data)
        with pytest.raises(ValueError, match=message):
            fmk.load(saved)
    with pytest.raises(FileNotFoundError):
        fmk.load(tmp_path / "absent")


def test_a_pickled_member_is_never_unpickled(saved):
    rewrite(saved, {"origin.npy": npy(np.array([model()], dtype=object))})
    with pytest.raises(ValueError, match="not plain numbers"):
        fmk.load(saved)


def test_absurd_sizes_are_refused_before_allocation(saved):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**9,)}
    np.lib.format.write_array_header_1_0(header, claim)
    rewrite(saved, {"origin.npy": header.getvalue()})
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"claims shape \(1000000000,\)"):
        fmk.load(saved)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    "header", ["{'descr': (), 'fortran_order': False, 'shape': ()}", "-" * 9000 + "1", "{[]: 1}"]
)
def test_a_header_that_makes_no_sense_is_damage(saved, header):
    size = len(header).to_bytes(2, "little")
    rewrite(saved, {"origin.npy": b"\x93NUMPY\x01\x00" + size + header.encode()})
    with pytest.raises(ValueError, match="damaged"):
        fmk.load(saved)


@linux_only
def test_saving_onto_a_pipe_leaves_it_in_place(saved, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor(1) as reader:
        received = reader.submit(pipe.read_bytes)
        fmk.load(saved).save(pipe)
    assert pipe.is_fifo()
    assert received.result() == saved.read_bytes()


def test_arrays_that_do_not_fit_together_are_refused(saved):
    whole = saved.read_bytes()
    with zipfile.ZipFile(saved) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
    for name in names:
        for wrong in (np.ones((3, 7)), np.full(4, np.nan)):
            saved.write_bytes(whole)
            rewrite(saved, {name: npy(wrong)})
            with pytest.raises(ValueError, match="damaged"):
                fmk.load(saved)


@pytest.mark.parametrize(
    "key", ["parameters", "curve_shape", "p", "rest_scale", "inertia", "n_iter", "variance"]
)
@pytest.mark.parametrize("wrong", ["text", [10**12], -1, {"a": 1}])
def test_metadata_that_makes_no_sense_is_refused(saved, key, wrong):
    edit_metadata(saved, **{key: wrong})
    with pytest.raises(ValueError, match="damaged"):
        fmk.load(saved)


def test_seeded_damage_is_refused_or_harmless(saved):
    whole, original, X = saved.read_bytes(), fmk.load(saved), curves(5, 4, seed=1)
    rng, n_refused = np.random.default_rng(0), 0
    for _ in range(1_000):
        data, at = bytearray(whole), rng.integers(len(whole))
        data[at : at + rng.choice([0, 1, 1, 1, 8])] = rng.bytes(rng.choice([0, 1, 1, 1, 8]))
        saved.write_bytes(data)
        try:
            loaded = fmk.load(saved)
        except ValueError:
            n_refused += 1
        else:
            assert_same_model(original, loaded, X)
    assert n_refused > 500


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    def disk_full(_):
        raise OSError("no space left")

    before = saved.read_bytes()
    fitted = model(3).fit(curves(30, 6))
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        fitted.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_file_that_cannot_be_replaced_stays_as_it_was(tmp_path, monkeypatch):
    path = tmp_path / "model.fmk"
    path.write_bytes(b"old")

    def refuse(*_):
        raise PermissionError("the file is open")

    monkeypatch.setattr("pathlib.Path.replace", refuse)
    with pytest.raises(PermissionError):
        model(2).fit(curves(20, 8)).save(path)
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "params", [{"derivative_weight": 0.01, "grid": uneven_grid(10)}, {"convention": "gmfd"}]
)
def test_an_older_file_shows_its_balanced_weights(tmp_path, params):
    fitted = model(channel_weights="balanced", trim=0, **params).fit(curves(30, 10, 2) * [1, 9])
    fitted.save(tmp_path / "model")
    edit_metadata(tmp_path / "model", version=5)
    assert_allclose(fmk.load(tmp_path / "model").channel_weights_, fitted.channel_weights_)


def test_an_older_file_keeps_the_defaults_of_its_day(tmp_path):
    model(trim=0).fit(curves(30, 10, 2)).save(tmp_path / "model")
    edit_metadata(tmp_path / "model", version=5, parameters={"n_clusters": 2})
    loaded = fmk.load(tmp_path / "model")
    assert (loaded.trim, loaded.channel_weights) == (0, None)


def test_version_6_still_opens():
    loaded = fmk.load(FIXTURES / "model_v6.fmk")
    with np.load(FIXTURES / "model_v6.npz") as expected:
        X = expected["X"]
        assert_allclose(loaded.transform(X), expected["transform"], rtol=1e-9)
        assert_array_equal(loaded.is_outlier(X), expected["is_outlier"])
        assert_array_equal(loaded.channel_weights_, expected["channel_weights_"])
    assert "level or scale" in str(fmk.drift(loaded, 1000 * X))
    mixture = fmk.load(FIXTURES / "mixture_v6.fmk")
    with np.load(FIXTURES / "mixture_v6.npz") as expected:
        visits = fmk.trajectories({n: expected[n] for n in ("id", "time", "y")}, "id", "time")
        for k, own in mixture.candidates_.items():
            assert_allclose(own.score_samples(visits), expected[f"scores_{k}"], rtol=1e-9)
    assert (mixture.link_, list(mixture.candidates_)) == ("log", [1, 2])
