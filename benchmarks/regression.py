"""This build beside another, such as the last release. They take turns, in fresh processes."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from .report import in_fresh_process, print_machine, print_table
from .workloads import WORKLOADS, Workload

DEFAULT, GIVEN_P, LLOYD = {}, {"p": 100.0}, {"p": 100.0, "algorithm": "lloyd"}
TOLD_NOTHING = {"n_clusters": "auto", "features": "auto"}
MORE = {
    "beats": Workload((50_000, 256, 1), 8, 10, 1.0),
    "modest": Workload((2_000, 128, 1), 5, 10, 1.0),
}
# For each workload, the fits to time.
JOBS = {name: [GIVEN_P, DEFAULT] for name in WORKLOADS}
JOBS |= {name: [GIVEN_P, DEFAULT, TOLD_NOTHING] for name in ("year", "medium", "huge")}
JOBS |= {
    "small": [GIVEN_P, LLOYD, DEFAULT],
    "tall": [GIVEN_P, LLOYD, DEFAULT, {"trim": "auto"}],
    "beats": [{"features": "shape"}],
    "modest": [TOLD_NOTHING],
}
TIME_THE_JOBS = """
import sys, time, warnings
import numpy as np
if {is_other}:  # an editable install would otherwise win over PYTHONPATH
    sys.meta_path = [f for f in sys.meta_path if "ScikitBuild" not in type(f).__name__]
import fmk
warnings.simplefilter("ignore")
X = np.load({path!r})
fmk.FunctionalKMeans().fit(X[:50, :20])
for params in {jobs!r}:
    params = dict(n_clusters={k}, random_state={seed}) | params
    times = []
    while sum(times) < 0.3:
        start = time.perf_counter()
        model = fmk.FunctionalKMeans(**params).fit(X)
        times.append(time.perf_counter() - start)
    print(min(times), model.inertia_)
"""


def race(name, other, rounds, path):
    work, jobs = (WORKLOADS | MORE)[name], JOBS[name]
    np.save(path, work.curves())

    def run(seed, is_other):
        code = TIME_THE_JOBS.format(
            is_other=is_other, path=str(path), jobs=jobs, k=work.k, seed=seed
        )
        return np.reshape(in_fresh_process(code, PYTHONPATH=other if is_other else ""), (-1, 2))

    runs = np.array([[run(seed, False), run(seed, True)] for seed in range(rounds)])
    for job, ours, theirs in zip(jobs, *np.median(runs, axis=0), strict=True):
        objective = f"{ours[1] / theirs[1] - 1:+.4%}" if "p" in job else ""
        yield [name, job, f"{ours[0]:.3g}", f"{ours[0] / theirs[0]:.2f}", objective]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="a folder that `pip install --target` put another fmk in")
    parser.add_argument("--workloads", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "X.npy"
        rows = [row for name in args.workloads for row in race(name, args.other, args.rounds, path)]
    print_table(["workload", "job", "seconds", "over the other's", "objective"], rows)
