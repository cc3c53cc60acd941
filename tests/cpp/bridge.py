"""Builds bridge.cpp as a user would build their own program, and imports it."""

import os
import shutil
import subprocess
import sysconfig
from importlib.metadata import distribution
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

ROOT = Path(__file__).parents[2]


def eigen_folder():
    return distribution("cmeel-eigen").locate_file("cmeel.prefix/include/eigen3")


def build():
    import pybind11

    source, target = Path(__file__).with_suffix(".cpp"), ROOT / "build" / "fmk_bridge.so"
    newest = max(path.stat().st_mtime for path in [source, *ROOT.glob("cpp/include/**/*.hpp")])
    if not target.exists() or target.stat().st_mtime < newest:
        target.parent.mkdir(exist_ok=True)
        folders = (ROOT / "cpp/include", eigen_folder(), pybind11.get_include())
        flags = [
            "-std=c++17",
            "-O3",
            "-DNDEBUG",
            "-march=native",
            "-fPIC",
            "-fvisibility=hidden",
        ]
        flags += [f"-I{folder}" for folder in (*folders, sysconfig.get_path("include"))]
        # The compiler's cache keeps objects only, so linking is a step of its own.
        compiler, compiled = os.environ.get("CXX", "c++"), target.with_suffix(".o")
        cache = ["ccache"] if shutil.which("ccache") else []
        subprocess.run([*cache, compiler, *flags, "-c", source, "-o", compiled], check=True)
        subprocess.run([compiler, "-shared", compiled, "-o", target], check=True)
    spec = spec_from_file_location("fmk_bridge", target)
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


def fit(bridge, X, n_threads=2, **params):
    """`params` are Python's."""
    params["n_channels"] = X[0].size // X.shape[1]
    if "init" in params:
        params["init"] = params["init"].reshape(len(params["init"]), -1)
    return bridge.fit(
        X.reshape(len(X), -1), bridge.Distance(params), bridge.Options(params), n_threads
    )
