import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from fmk._runtime import native

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(params=native.BUILDS)
def every_build(request, monkeypatch):
    """Runs the test on each instruction set that this machine has."""
    active, wanted = native.core, native.load_build(request.param)
    for name, module in list(sys.modules.items()):
        if name.startswith("fmk.") and vars(module).get("core") is active:
            monkeypatch.setattr(module, "core", wanted)


@pytest.fixture
def blobs():
    """200 curves of shape (32, 2): the first half around 0, and the rest around 1."""
    curves = np.random.default_rng(0).normal(0, 0.1, (200, 32, 2))
    curves[100:] += 1
    return curves


@pytest.fixture(scope="session")
def growth():
    from fdars.datasets import load_growth

    ages, heights, children = load_growth(return_fdata=False)
    return np.array(heights), np.asarray(children["sex"]), np.array(ages)


@pytest.fixture(scope="session")
def ecg_file():
    path = Path(os.environ.get("FMK_DATA", "no folder")) / "ecg_roahd.npz"
    if not path.exists():
        pytest.skip("FMK_DATA does not name a folder with ecg_roahd.npz")
    return path


@pytest.fixture(scope="session")
def real_data(ecg_file):
    """Loads the arrays of a set of third-party curves, by its path without `.npz`."""

    def load(name):
        if not (path := ecg_file.parent / f"{name}.npz").exists():
            pytest.skip(f"FMK_DATA has no {name}.npz")
        with np.load(path) as data:
            return dict(data)

    return load


@pytest.fixture(scope="module")
def _one_blas_thread():
    """On a busy machine, an old OpenBLAS takes minutes over the reference's many tiny solves."""
    with threadpool_limits(1, "blas"):
        yield
