"""Interrupts, memory, and arguments of the wrong kind."""

import linecache
import sys
import tracemalloc

import numpy as np
import pytest
import threadpoolctl
from sklearn.pipeline import make_pipeline

import fmk

from ..support import curves, model, run_python

X = curves(200, 12, separation=3)


def test_ctrl_c_at_any_line_leaves_blas_as_it_was():
    fitted = model(3, n_threads=1).fit(X)

    def interrupt_at(count):
        """Raise at the count-th line or call of the module that limits BLAS, if there is one."""
        steps = iter(range(count))

        def trace(frame, event, _):
            if not frame.f_code.co_filename.endswith("blas.py"):
                return None
            # Python notices a signal at a call or within one. It never does so between `finally`
            # and `try`, or between the body of a `with` and its exit.
            is_with = "with " in linecache.getline(frame.f_code.co_filename, frame.f_lineno)
            is_noticed = event == "call" or (
                event == "line" and frame.f_code.co_name != "with_serial_blas" and not is_with
            )
            if is_noticed and next(steps, None) is None:
                raise KeyboardInterrupt
            return trace

        sys.settrace(trace)
        try:
            fitted.partial_fit(X)
        except KeyboardInterrupt:
            return True
        finally:
            sys.settrace(None)
        return False

    with threadpoolctl.threadpool_limits(2):
        before, count = threadpoolctl.threadpool_info(), 0
        while interrupt_at(count):
            assert threadpoolctl.threadpool_info() == before
            count += 1
    assert count > 10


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
        from fmk._runtime import memory
        memory._available_bytes = lambda: 80e6
        print(len(fmk.FunctionalKMeans(3, p=1.0).fit(np.load(sys.argv[1], mmap_mode="r")).labels_))
    """
    assert int(run_python(code, mapped.filename)) == len(mapped)


@pytest.mark.parametrize("function", ["clusters", "silhouettes", "profiles", "separation"])
def test_a_pipeline_is_no_model(function):
    with pytest.raises(TypeError, match="the pipeline's fmk step"):
        getattr(fmk.plot, function)(make_pipeline(model()).fit(X), X)
