"""Interrupts, memory, and arguments of the wrong kind."""

import tracemalloc

import numpy as np
import pytest
import threadpoolctl
from sklearn.pipeline import make_pipeline

import fmk
from fmk._runtime.native import core

from ..support import curves, model, run_python

X = curves(200, 12, separation=3)


def test_ctrl_c_in_a_fit_leaves_blas_as_it_was(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(core, "fit", interrupt)
    with threadpoolctl.threadpool_limits(2):
        before = threadpoolctl.threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            model(3).fit(X)
        assert threadpoolctl.threadpool_info() == before


def test_shape_features_of_long_curves_come_a_few_at_a_time(monkeypatch):
    """Ctrl-C is noticed between two calls of the kernel, so each must be short."""
    from fmk._runtime.native import core

    long = np.random.default_rng(0).normal(size=(130, 20_000))
    fitted, sizes = model(features="shape", p=0.1).fit(long[:9, :200]), []
    monkeypatch.setattr(
        core,
        "shape_features",
        lambda samples, *more: sizes.append(samples.size) or not more[-2].fill(0),
    )
    fitted.predict(long)
    fitted.transform(long)
    assert max(sizes) <= 2**20


@pytest.mark.parametrize("kind", ["integer", "strided"])
def test_a_batch_is_not_copied_whole(kind):
    wide = np.tile(X, (1_500, 2))
    batch = wide[:, :12].astype(int) if kind == "integer" else wide[:, :12]
    fitted = model(3, n_threads=1).fit(X)
    tracemalloc.start()
    fitted.partial_fit(batch)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < batch.nbytes / 2


def test_a_mapped_file_is_fitted_as_it_is(tmp_path):
    np.save(tmp_path / "X.npy", np.tile(curves(5_000, 100, separation=3), (40, 1)))
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    code = """
        import sys, numpy as np, fmk
        import psutil, types
        psutil.virtual_memory = lambda: types.SimpleNamespace(available=80e6)
        print(len(fmk.FunctionalKMeans(3, p=1.0).fit(np.load(sys.argv[1], mmap_mode="r")).labels_))
    """
    assert int(run_python(code, mapped.filename)) == len(mapped)


@pytest.mark.parametrize("function", ["clusters", "silhouettes", "profiles", "separation"])
def test_a_pipeline_is_no_model(function):
    with pytest.raises(TypeError, match="the pipeline's fmk step"):
        getattr(fmk.plot, function)(make_pipeline(model()).fit(X), X)
