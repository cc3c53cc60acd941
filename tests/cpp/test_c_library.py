"""The installed C library gives Python's answers, and its examples run."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import FIXTURES, ROOT, curves, linux_only, run, uneven_grid
from . import c_library

pytestmark = [pytest.mark.slow, linux_only]


@pytest.fixture(scope="module")
def prefix():
    return c_library.install()


@pytest.fixture(scope="module")
def library(prefix):
    return c_library.Library(prefix)


def assert_same_answers(library, ours, python, X):
    for values in (X, X.astype(np.float32)):
        for method in ("predict", "is_outlier", "transform", "predict_proba"):
            expected = np.asarray(getattr(python, method)(values))
            found = library.apply(method, ours, values, expected)
            assert_allclose(found, expected, rtol=1e-9, atol=1e-9 * (method == "predict_proba"))


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("model_v*.fmk")), ids=lambda path: path.stem)
def test_every_format_gives_pythons_answers(library, path):
    python = fmk.load(path)
    centres = python.cluster_centers_.repeat(20, axis=0)
    X = centres + 0.3 * centres.std() * np.random.default_rng(0).normal(size=centres.shape)
    assert_same_answers(library, library.load(path), python, X)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n", [300, 12_000])
def test_a_default_fit_is_pythons(library, tmp_path, n, dtype):
    X, grid = curves(n, 20, 2, k=3, separation=3).astype(dtype), uneven_grid(20, 0)
    python = fmk.FunctionalKMeans(3, grid=grid, random_state=5).fit(X)
    ours = library.fit(X, n_clusters=3, grid=grid, seed=5)
    assert_array_equal(library.apply("predict", ours, X, python.labels_), python.labels_)
    library.call("save", ours, str(tmp_path / "modèle.fmk").encode())
    assert fmk.load(tmp_path / "modèle.fmk").p_ == pytest.approx(python.p_)


def test_it_exports_the_names_of_its_header_and_no_other(prefix, library):
    declared = re.findall(r"FMK_API [^(#]*?(fmk_\w+)\(", (prefix / "include/fmk/fmk.h").read_text())
    shown = run("nm", "--dynamic", "--defined-only", prefix / "lib/libfmk_c.so")
    assert {line.split()[-1] for line in shown.splitlines()} == set(declared)
    assert library.calls.fmk_version().decode() == fmk.__version__


def as_text(X):
    return "\n".join(",".join(map(str, curve.ravel())) for curve in X)


@pytest.mark.filterwarnings("ignore:set aside 1 stray")
@pytest.mark.parametrize("route", ["pkg-config", "cmake"])
def test_the_c_example_prints_pythons_labels(prefix, tmp_path, route):
    if route == "cmake":
        # Neither Eigen nor a C++ compiler is in sight.
        options = (f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON")
        run(
            c_library.CMAKE,
            "-S",
            ROOT / "examples/c",
            "-B",
            tmp_path,
            *options,
            env={"CXX": "false"},
        )
        run(c_library.CMAKE, "--build", tmp_path)
    else:
        flags = ("-std=c99", "-Wall", "-Wpedantic", "-Werror", *c_library.compiler_flags(prefix))
        run("cc", ROOT / "examples/c/label.c", *flags, "-o", tmp_path / "label")
    X = curves(100, 12, 2)
    X[7] *= 50
    fitted = fmk.FunctionalKMeans(3, random_state=0).fit(X)
    fitted.save(tmp_path / "model.fmk")
    shown = run(tmp_path / "label", tmp_path / "model.fmk", stdin=as_text(X)).splitlines()
    assert [int(line.split()[0]) for line in shown] == fitted.labels_.tolist()
    assert [at for at, line in enumerate(shown) if "outlier" in line] == [7]


def test_the_manuals_c_compiles(prefix):
    (code,) = re.findall(
        r"```c\n(.*?)```", (ROOT / "docs/reference/c.md").read_text("utf-8"), re.DOTALL
    )
    flags = ("-std=c99", "-Wall", "-Werror", "-fsyntax-only", f"-I{prefix / 'include'}")
    assert not run("cc", *flags, "-xc", "-", stdin=code)
