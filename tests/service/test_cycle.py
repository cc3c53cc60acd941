"""What a service relies on between fits: parameters, copies, warnings and file objects."""

import datetime
import io
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal, assert_equal

import fmk

from ..support import curves, model, shifted, warnings_of

X = curves(120, 12, 2, separation=4) + 20
GRID = np.linspace(0, 2, 12)

# A new value of each parameter that a fitted model has built in.
OF_THE_MODEL = {
    "n_clusters": 2,
    "features": "shape",
    "normalize": "center",
    "missing": "observed",
    "trim": 0.1,
    "outlier_cut": 9.0,
    "metric": "l2",
    "p": 0.5,
    "n_components": 2,
    "convention": "gmfd",
    "derivative_weight": 0.5,
    "channel_weights": [1.0, 3.0],
    "grid": GRID**2,
    "channel_axis": 1,
}
OF_THE_MIXTURE = {
    "link": "log",
    "min_cluster_size": 9,
    "n_clusters": 2,
    "n_basis": 2,
    "rank": 1,
    "smoothing": 3.0,
    "adjust_for": ["dose"],
    "membership": ["sex"],
    "variances": "noise",
    "random_effects": "slope",
    "grid": GRID / 2,
    "channel_axis": 1,
}
# These say how to work. Each is read afresh by whatever it applies to.
OF_THE_WORK = {
    *("init", "n_init", "max_iter", "tol", "algorithm", "decay", "warm_start", "invalid"),
    *("n_threads", "random_state", "verbose"),
}


def outcome(function):
    """The result, or None if there was an error or a warning about the input."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", fmk.InputWarning)
        try:
            return function()
        except (ValueError, fmk.InputWarning):
            return None


def mixture():
    return fmk.TrajectoryMixture(3, grid=GRID, n_basis=3, rank=2, n_init=3, random_state=0)


def test_every_parameter_is_accounted_for():
    assert set(model().get_params()) - OF_THE_WORK == set(OF_THE_MODEL)
    assert set(mixture().get_params()) - OF_THE_WORK == set(OF_THE_MIXTURE)


@pytest.mark.parametrize("name", OF_THE_MODEL)
def test_a_change_after_the_fit_is_used_or_refused(name):
    fitted = model(3, grid=GRID, warm_start=True).fit(X)
    assert outcome(lambda: fitted.predict(X)) is not None
    fitted.set_params(**{name: OF_THE_MODEL[name]})
    assert outcome(lambda: fitted.predict(X)) is None
    if outcome(lambda: fitted.fit(X)) is not None:
        fresh = outcome(lambda: model(3, grid=GRID).set_params(**{name: OF_THE_MODEL[name]}).fit(X))
        assert fitted.inertia_ == pytest.approx(fresh.inertia_, rel=0.02)
        assert outcome(lambda: fitted.predict(X)) is not None


@pytest.mark.parametrize("name", OF_THE_MIXTURE)
@pytest.mark.filterwarnings("ignore::fmk.ClusterWarning")
def test_a_change_after_a_mixtures_fit_is_used_or_refused(name):
    fitted = mixture().fit(X)
    before = fitted.score(X)
    fitted.set_params(**{name: OF_THE_MIXTURE[name]})
    assert outcome(lambda: fitted.score(X)) != before


def test_a_warm_start_by_shape_refuses_new_channel_weights():
    fitted = model(3, features="shape", p="auto", warm_start=True).fit(X)
    with pytest.raises(ValueError, match="channel_weights"):
        fitted.set_params(channel_weights=[1, 5]).fit(X)


def saved(estimator):
    estimator.save(file := io.BytesIO())
    return file.getvalue()


def arrays_in(file):
    with np.load(io.BytesIO(file)) as archive:
        return {name: archive[name] for name in archive if name != "metadata.json"}


@pytest.mark.parametrize("kind", ["values", "ragged", "mixture"])
@pytest.mark.filterwarnings("ignore::fmk.ClusterWarning")
def test_a_fitted_model_never_reads_the_callers_arrays_again(kind):
    def fitted_and_given():
        values, weights = X.copy(), np.linspace(1, 2, len(X))
        if kind == "mixture":
            return mixture().fit(values), [values]
        if kind == "values":
            return model(3).fit(values, sample_weight=weights), [values, weights]
        ragged = [curve[at % 5 :].copy() for at, curve in enumerate(shifted(120)[0])]
        return model(features="shape", p=0.1).fit(ragged), ragged

    fitted, given = fitted_and_given()
    for array in given:
        array[:] = 7
    assert_equal(arrays_in(saved(fitted)), arrays_in(saved(fitted_and_given()[0])))


@pytest.mark.parametrize("estimator", [model(3), mixture()])
@pytest.mark.filterwarnings("ignore::fmk.ClusterWarning")
def test_models_go_to_and_from_binary_file_objects(estimator):
    class Unseekable(io.BytesIO):
        def seekable(self):
            return False

        def seek(self, *_):
            raise io.UnsupportedOperation

    whole = saved(estimator.fit(X))
    for file in (io.BytesIO(whole), Unseekable(whole)):
        assert_array_equal(fmk.load(file).predict(X), estimator.labels_)
        assert not file.closed
    with pytest.raises(ValueError, match="truncated"):
        fmk.load(io.BytesIO(whole[:-9]))
    with pytest.raises(ValueError, match="not an fmk model"):
        fmk.load(io.BytesIO(pickle.dumps(estimator)))
    for call in (fmk.load, estimator.save):
        with pytest.raises(TypeError, match="binary mode"):
            call(io.StringIO())


def test_warnings_have_categories_to_filter_by():
    assert issubclass(fmk.InputWarning, UserWarning)
    assert issubclass(fmk.ClusterWarning, UserWarning)
    with pytest.warns(fmk.InputWarning, match="channel 0 varies"):
        model(3).fit(X * [1e4, 1])
    with pytest.warns(fmk.ClusterWarning, match="equidistant|equally far"):
        model(p=1e12).fit(curves(20, 60))


def test_align_leaves_out_the_curves_that_a_model_skipped():
    values = shifted(40)[0]
    values[3], values[5, 7] = np.nan, np.inf
    labels = warnings_of(model(features="shape", p=0.1, invalid="skip").fit, values)[0].labels_
    result, is_kept = warnings_of(fmk.align, values, labels)[0], labels >= 0
    assert result.clusters.tolist() == [0, 1]
    assert_array_equal(np.isnan(result.shifts), ~is_kept)
    expected = warnings_of(fmk.align, values[is_kept], labels[is_kept])[0]
    assert_array_equal(result.X[is_kept], expected.X)


def test_a_max_shift_in_points_gets_a_warning():
    with pytest.warns(fmk.InputWarning, match="grid's units"):
        fmk.align(shifted(40)[0][::2], max_shift=3)


def test_a_ragged_cluster_of_one_has_no_delay():
    ragged = [np.sin(np.linspace(0, 6, length)) for length in (200, 190, 40)]
    panels = fmk.plot.alignment(fmk.align(ragged, [0, 0, 1], method="warp"))
    assert np.abs(panels[1, 2].lines[0].get_ydata()).max() < 1e-9


@pytest.mark.filterwarnings("ignore::fmk.ClusterWarning")
def test_no_subjects_cannot_be_drawn():
    visits = fmk.trajectories({"id": [1], "t": [0.5], "a": [1.0], "b": [1.0]}, "id", "t")
    with pytest.raises(ValueError, match="no subjects"):
        fmk.plot.trajectories(mixture().fit(X), visits[:0])


def test_a_truncated_metric_of_few_curves_can_be_described():
    few = curves(20, 30, k=2, separation=9)
    fitted = warnings_of(model(metric="truncated", n_components=12).fit, few)[0]
    assert np.isfinite(fmk.describe(fitted, few).stability).any()


def test_a_fixed_offset_keeps_its_clock_and_a_surrogate_is_saved_as_unicode():
    zone = datetime.timezone(datetime.timedelta(hours=2), "CEST")
    grid = pd.date_range("2024-06-01 09:00", periods=12, freq="h", tz=zone)
    peaked = np.random.default_rng(0).normal(size=(60, 12))
    peaked[::2, 1] += 50
    assert "10:00" in str(
        fmk.describe(model(grid=grid, metric="l2").fit(peaked), peaked, n_resamples=0)
    )
    named = xr.DataArray(X, {"channel": ["a\udc80", "b"]}, ["id", "time", "channel"])
    with np.load(io.BytesIO(saved(model(3).fit(named)))) as archive:
        json.dumps(json.loads(archive["metadata.json"]), ensure_ascii=False).encode()
