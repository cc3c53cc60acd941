"""The C library: its size, the time to build its example, and the time to label one curve."""

import subprocess
import tempfile
from pathlib import Path

import fmk
from tests.cpp import c_library
from tests.support import ROOT, run

from .report import print_machine, print_table, timed

if __name__ == "__main__":
    print_machine()
    prefix = c_library.install()
    flags = c_library.compiler_flags(prefix)
    X = fmk.datasets.make_curves(1_000, 96, n_clusters=8, random_state=0).X
    model = fmk.FunctionalKMeans(8, random_state=0).fit(X)
    with tempfile.TemporaryDirectory() as name:
        program, path = Path(name) / "program", Path(name) / "model.fmk"
        model.save(path)
        building, _ = timed(run, "cc", ROOT / "examples/c/label.c", *flags, "-o", program)
        run("cc", "-O2", ROOT / "benchmarks/one_curve.c", *flags, "-o", program)
        nanoseconds = float(subprocess.check_output([program, path], input=X.tobytes()))
    python, _ = timed(lambda: [model.predict(curve[None]) for curve in X])
    megabytes = (prefix / "lib/libfmk_c.so").stat().st_size / 1e6
    print_table(
        ["library, MB", "building the example, s", "one curve, ns", "Python's time over that"],
        [
            [
                f"{megabytes:.1f}",
                f"{building:.2f}",
                f"{nanoseconds:.0f}",
                f"{1e9 * python / len(X) / nanoseconds:.0f}",
            ]
        ],
    )
