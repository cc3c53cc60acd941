"""fmk as others get it: the C++ library on its own, and the package from each kind of source."""

import sys
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pytest

import fmk

from .support import ROOT, curves, model, run

pytestmark = pytest.mark.slow

TOOLS = Path(sys.executable).parent


@pytest.mark.parametrize("route", ["add_subdirectory", "find_package"])
def test_the_cpp_consumer_gives_pythons_labels(route, tmp_path):
    cmake, build = TOOLS / "cmake", tmp_path / "build"
    eigen = distribution("cmeel-eigen").locate_file("cmeel.prefix/include/eigen3")
    options = [f"-DFMK_EIGEN_DIR={eigen}", "-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON"]
    if route == "find_package":
        run(cmake, "-S", ROOT, "-B", tmp_path / "fmk", *options)
        run(cmake, "--install", tmp_path / "fmk", "--prefix", tmp_path / "prefix")
        options.append(f"-DCMAKE_PREFIX_PATH={tmp_path / 'prefix'}")
    else:
        options.append(f"-DFMK_SOURCE_DIR={ROOT}")
    run(cmake, "-S", ROOT / "examples" / "cpp", "-B", build, *options)
    run(cmake, "--build", build)

    X = curves(300, 12, 2)
    fitted = model(4, n_init=20).fit(X)
    fitted.save(tmp_path / "model.fmk")
    matrices = [
        fmk.inner_product(X, fitted.eigenfunctions_),
        1 / (fitted.eigenvalues_ + 1 / fitted.p_),
        X.reshape(len(X), -1),
    ]
    with np.load(tmp_path / "model.fmk") as saved:
        matrices += [saved["origin"], saved["centres"], saved["duals"]]
    words = [word for m in map(np.atleast_2d, matrices) for word in (*m.shape, *m.ravel().tolist())]
    clustered, assigned = run(build / "consumer", stdin=" ".join(map(str, words))).splitlines()
    assert clustered.split() == assigned.split() == [str(label) for label in fitted.labels_]


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_an_installed_copy_fits_and_predicts(source, tmp_path):
    if source == "git":
        requirement = f"git+{ROOT.as_uri()}"
    else:
        run(sys.executable, "-m", "build", f"--{source}", "--outdir", tmp_path / "dist", ROOT)
        (requirement,) = (tmp_path / "dist").iterdir()
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        tmp_path / "site",
        requirement,
    )
    code = """if True:
        import pathlib, fmk
        X, y, _ = fmk.datasets.make_curves(separation=5, random_state=0)
        labels = fmk.FunctionalKMeans(random_state=0).fit(X).predict(X)
        module = fmk._runtime.native.core.__file__
        print(fmk.match_labels(y, labels).accuracy, module, fmk.get_include())
    """
    shown = run(
        sys.executable, "-c", code, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "site")}
    )
    accuracy, module, include = shown.split()
    package = tmp_path / "site" / "fmk"
    assert (accuracy, Path(module).parent) == ("1.0", package)
    assert (Path(include) / "fmk" / "fmk.hpp").exists()
    assert (package / "py.typed").exists()
    assert (package / "_core.pyi").exists()
    assert list((tmp_path / "site").glob("fmk-*.dist-info/licenses/NOTICE"))
