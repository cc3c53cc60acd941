"""This build beside another, such as the last release. They take turns, in fresh processes."""

import argparse
import statistics

from .report import in_fresh_process, print_machine, print_table
from .workloads import WORKLOADS

DEFAULT_FIT, GIVEN_FIT = (
    "fmk.FunctionalKMeans(work.k, random_state=seed).fit(X)",
    "work.model().fit(X)",
)
JOBS = [
    ("small", DEFAULT_FIT, 10),
    ("tall", DEFAULT_FIT, 1),
    *((name, GIVEN_FIT, 200 if name == "small" else 2) for name in list(WORKLOADS)[:5]),
    ("long", "model.transform(X)", 5),
    ("long", "model.score(X)", 5),
    ("tall", "model.predict(X)", 20),
    ("small", "model.predict(X[:1])", 5000),
]
TIME_A_JOB = """
import timeit, fmk
from benchmarks.workloads import WORKLOADS
work, seed = WORKLOADS[{name!r}], {seed}
X = work.curves()
model = work.model(max_iter=2).fit(X)
model.transform(X[:1])
print(min(timeit.repeat({job!r}, globals=globals(), number=1, repeat={repeats})))
"""


def race(name, job, repeats, other, rounds):
    codes = (TIME_A_JOB.format(name=name, job=job, repeats=repeats, seed=s) for s in range(rounds))
    times = [in_fresh_process(code) + in_fresh_process(code, PYTHONPATH=other) for code in codes]
    ours, theirs = map(statistics.median, zip(*times, strict=True))
    return [name, job, f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="a folder that `pip install --target` put another fmk in")
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    print_machine()
    rows = [race(*job, args.other, args.rounds) for job in JOBS]
    print_table(["workload", "job", "seconds", "the other's", "ratio"], rows)
