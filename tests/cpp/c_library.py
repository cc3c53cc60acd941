"""Builds and installs the C library as a user would, and calls it through ctypes."""

import ctypes
import shutil
import sys
from ctypes import byref, c_double, c_int32, c_size_t, c_uint64, c_void_p
from pathlib import Path

import numpy as np

from ..support import ROOT, run
from .bridge import eigen_folder

CMAKE = Path(sys.executable).parent / "cmake"


def install():
    """Returns the prefix."""
    folder = ROOT / "build" / "c"
    options = [
        "-DFMK_BUILD_C=ON",
        f"-DFMK_EIGEN_DIR={eigen_folder()}",
        "-DCMAKE_INSTALL_LIBDIR=lib",
    ]
    options.append(f"-DCMAKE_CXX_COMPILER_LAUNCHER={shutil.which('ccache') or ''}")
    run(CMAKE, "-S", ROOT, "-B", folder, *options)
    run(CMAKE, "--build", folder, "--parallel", "2")
    run(CMAKE, "--install", folder, "--prefix", folder / "prefix")
    return folder / "prefix"


def compiler_flags(prefix):
    settings = {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}
    flags = run("pkg-config", "--cflags", "--libs", "fmk", env=settings).split()
    return [*flags, f"-Wl,-rpath,{prefix / 'lib'}"]


class Options(ctypes.Structure):
    _fields_ = (
        *((name, c_size_t) for name in ("size", "n_clusters", "n_channels")),
        *((name, c_void_p) for name in ("grid", "channel_weights", "sample_weight", "centres")),
        *((name, c_double) for name in ("p", "tol")),
        *((name, c_size_t) for name in ("n_components", "n_init", "max_iter")),
        ("seed", c_uint64),
        *((name, c_int32) for name in ("metric", "algorithm", "sets_strays_aside", "n_threads")),
    )


class Library:
    def __init__(self, prefix):
        self.calls = ctypes.CDLL(str(prefix / "lib/libfmk_c.so"))
        self.calls.fmk_last_message.restype = self.calls.fmk_version.restype = ctypes.c_char_p

    def call(self, name, *arguments):
        """Integers pass as size_t, and arrays as pointers."""
        as_c = {int: c_size_t, np.ndarray: lambda array: c_void_p(array.ctypes.data)}
        converted = [as_c.get(type(one), lambda same: same)(one) for one in arguments]
        assert getattr(self.calls, f"fmk_{name}")(*converted) == 0, self.calls.fmk_last_message()

    def load(self, path):
        data = path.read_bytes()
        self.call("load_buffer", data, len(data), byref(model := c_void_p()))
        return model

    def fit(self, X, **fields):
        self.call("default_options", byref(options := Options()), ctypes.sizeof(Options))
        options.n_channels = X[0].size // X.shape[1]
        for name, value in fields.items():
            setattr(options, name, value.ctypes.data if isinstance(value, np.ndarray) else value)
        name = "fit_float" if X.dtype == np.float32 else "fit_double"
        self.call(name, X, len(X), X[0].size, byref(options), byref(model := c_void_p()))
        return model

    def apply(self, method, model, X, like):
        out, X = np.empty_like(like, order="C"), np.ascontiguousarray(X)
        name = f"{method}_{'float' if X.dtype == np.float32 else 'double'}"
        self.call(name, model, X, len(X), X[0].size, out, out.size)
        return out
