"""Where a default fit's time goes, how near the kernels come to BLAS, and the cold start."""

import cProfile
import inspect
import pstats
import tempfile
import warnings

import numpy as np

import fmk
from fmk._fit import pipeline
from fmk._runtime.native import core
from fmk._runtime.threads import thread_count

from .report import in_fresh_process, in_turn, print_machine, print_table
from .workloads import WORKLOADS

STAGES = ("prepare", "cluster", "build_model", "diagnose", "baseline_of")
COLD_START = """
from time import perf_counter as now
start = now()
import sklearn.base
middle = now()
import fmk
imported = now()
fmk.FunctionalKMeans(p=100).fit(fmk.datasets.make_curves().X)
print(middle - start, imported - middle, now() - imported)
"""


def shares(name):
    work = WORKLOADS[name]
    X, model = work.curves(), fmk.FunctionalKMeans(work.k, random_state=0)
    with cProfile.Profile() as profile:
        model.fit(X)
    profiled = pstats.Stats(profile).stats

    def seconds(stage):
        code = inspect.unwrap(getattr(pipeline, stage)).__code__
        return profiled[code.co_filename, code.co_firstlineno, code.co_name][3]

    parts = [seconds(stage) / seconds("fit") for stage in STAGES]
    return [name, *(f"{part:.0%}" for part in (*parts, 1 - sum(parts)))]


def kernel_rates():
    """Neither job can skip a distance, and each is timed whole, with its searches and roots."""
    X = WORKLOADS["many"].curves()
    model = WORKLOADS["many"].model(max_iter=1).fit(X)
    points = np.random.default_rng(0).normal(size=(10_000, 300))
    labels = np.arange(len(points), dtype=np.int32) % 8
    jobs = {
        np.float32: ("assignment, many", lambda _: model.predict(X), 2 * X.size * 256),
        np.float64: (
            "silhouettes",
            lambda _: core.silhouettes(points, labels, thread_count(None)),
            len(points) * points.size,
        ),
    }
    for dtype, (name, job, flops) in jobs.items():
        square = np.ones((2_000, 2_000), dtype)
        other = square.copy()
        seconds, _ = in_turn({"ours": job, "gemm": lambda _, a=square, b=other: a @ b}, 3, 3)
        ours, gemm = flops / seconds["ours"] / 1e9, 2 * len(square) ** 3 / seconds["gemm"] / 1e9
        yield [name, dtype.__name__, f"{ours:.0f}", f"{gemm:.0f}", f"{ours / gemm:.0%}"]


def cold_starts():
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "filled"):
            yield [
                state,
                *(f"{s:.2f}" for s in in_fresh_process(COLD_START, NUMBA_CACHE_DIR=cache)),
            ]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the search was cut short")  # on purpose
    print_machine()
    fmk.FunctionalKMeans().fit(WORKLOADS["small"].curves())
    print_table(["workload", *STAGES, "other"], [shares(name) for name in WORKLOADS])
    print_table(["kernel", "type", "GFLOP/s", "GEMM", "share"], list(kernel_rates()))
    print_table(
        ["Numba's cache", "import scikit-learn", "import fmk", "first fit"], list(cold_starts())
    )
