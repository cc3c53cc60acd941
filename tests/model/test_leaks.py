"""A saved or pickled model holds nothing of any one subject, and is saved whole."""

import io
import os
import pickle
import stat

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fmk

from ..support import curves, linux_only, model, warnings_of
from ..trajectories.cohorts import cohort


def saved_and_pickled(fitted):
    fitted.save(file := io.BytesIO())
    return file.getvalue(), pickle.dumps(fitted)


def values_in(data, values):
    return [value for value in np.ravel(values) if value.tobytes() in data]


@pytest.mark.parametrize(
    "params",
    [{}, {"features": "shape"}, {"trim": 0.1}, {"normalize": "center", "missing": "observed"}],
)
def test_no_value_of_a_curve_is_kept(params):
    X = curves(61, 16, separation=2)
    X[3, 5] = -987.654
    fitted = warnings_of(fmk.FunctionalKMeans(3, random_state=0, **params).fit, X)[0]
    for data in saved_and_pickled(fitted):
        assert values_in(data, X) == []


def test_a_model_by_shape_holds_its_clusters_means():
    X = curves(60, 30, separation=2)
    fitted = model(3, features="shape", p=0.1).fit(X)
    assert_allclose(
        fitted.cluster_centers_, [X[fitted.labels_ == j].mean(axis=0) for j in range(3)]
    )


def test_a_mixture_keeps_no_subject_that_it_warned_of():
    table = cohort(120, 2).table
    table["value"][table["id"] == 5] = np.nan
    table["value"][0], table["time"][-1] = 987.654, 876.543
    table["id"] = np.char.add("patient-", table["id"].astype(str))
    visits = fmk.trajectories(table, "id", "time")
    fitted, said = warnings_of(fmk.TrajectoryMixture([1, 2], random_state=0).fit, visits)
    assert "patient-0" in said
    assert "patient-5" in said
    for data in saved_and_pickled(fitted):
        assert not any(text in data for text in (b"patient", b"987.6", b"876.5"))
        assert values_in(data, table["value"][~np.isnan(table["value"])]) == []


@linux_only
def test_the_scratch_file_is_no_more_open_than_the_target(tmp_path, monkeypatch):
    (path := tmp_path / "model").touch(0o600)
    modes = []
    monkeypatch.setattr(
        os, "fsync", lambda file: modes.append(stat.S_IMODE(os.fstat(file).st_mode))
    )
    model().fit(curves(20, 8)).save(path)
    assert modes == [0o600] == [stat.S_IMODE(path.stat().st_mode)]


@linux_only
def test_a_stream_that_takes_only_a_part_is_an_error():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    fitted = model().fit(curves(300, 200))
    with os.fdopen(reading), os.fdopen(writing, "wb", 0) as stream, pytest.raises(BlockingIOError):
        fitted.save(stream)


def test_the_parameters_that_are_saved_are_the_fits():
    fitted = model(3).fit(curves(30, 8)).set_params(n_clusters=5, max_iter=7, invalid="skip")
    with pytest.warns(fmk.InputWarning, match="n_clusters has changed"):
        loaded = fmk.load(io.BytesIO(saved_and_pickled(fitted)[0]))
    assert (loaded.n_clusters, loaded.max_iter, loaded.invalid) == (3, 300, "skip")
