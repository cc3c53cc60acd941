"""How a fit scales with threads, instruction sets and curves."""

import warnings

from fmk._runtime.native import BUILDS

from .report import extra_memory, in_fresh_process, in_turn, print_machine, print_table
from .workloads import WORKLOADS

# OpenBLAS is held to the same instructions, as it would be on such a processor.
BLAS_CORES = {"avx512": "SkylakeX", "avx2": "Haswell"}
TIME_A_FIT = """
from benchmarks.report import timed
from benchmarks.workloads import WORKLOADS
work = WORKLOADS[{name!r}]
X = work.curves()
print(min(timed(work.model().fit, X)[0] for _ in range(2)))
"""


def threads_and_builds(name):
    work = WORKLOADS[name]
    X = work.curves()
    fits = {n: lambda _, n=n: work.model(n_threads=n).fit(X) for n in (1, 2)}
    seconds, _ = in_turn(fits, *((15, 20) if name == "small" else (9, 1)))
    by_build = [
        in_fresh_process(TIME_A_FIT.format(name=name), FMK_ISA=build, OPENBLAS_CORETYPE=core)[0]
        for build, core in BLAS_CORES.items()
        if build in BUILDS
    ]
    return [name, f"{seconds[1] / seconds[2]:.2f}x", *(f"{taken:.3g}" for taken in by_build)]


def size(scale):
    """Peak memory, and the time of a whole fit that is held to 25 iterations."""
    work = WORKLOADS["tall"]
    X = work.curves(scale)
    added = extra_memory(lambda: work.model().fit(X))
    seconds, _ = in_turn({0: lambda seed: work.model(max_iter=25, random_state=seed).fit(X)}, 2)
    return [f"{len(X):,}", f"{added / 1e6:.0f}", f"{added / X.nbytes:.3f}", f"{seconds[0]:.3g}"]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the search was cut short")  # on purpose
    print_machine()
    builds = [f"{build}, s" for build in BLAS_CORES if build in BUILDS]
    rows = [threads_and_builds(name) for name in ("small", "tall", "many")]
    print_table(["workload", "2 threads over 1", *builds], rows)
    print_table(["curves", "MB added", "over the input", "25 iterations, s"], [size(1), size(10)])
