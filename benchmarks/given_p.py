"""With p given: fmk beside peers that whiten in NumPy, and so minimise the same objective."""

import argparse
import statistics
import warnings
from functools import partial

import fmk

from . import peers
from .report import in_turn, print_machine, print_table
from .workloads import WORKLOADS, P

CONVERGED, FIXED = "to convergence", f"{peers.FIXED_ITERATIONS} iterations"
# The reference would take many minutes to converge on the large workloads.
BRIEF = "3 iterations, 1 start"
# Short jobs are noisy, and are run several times a round.
REPEATS = {"small": 20, "wide": 3, "medium": 3}


def races(X, work):
    """Each race's contenders: functions from a seed to labels, fmk first."""

    def ours(**params):
        return {"fmk": lambda seed: work.model(random_state=seed, **params).fit(X).labels_}

    def bound(functions):
        return {name: partial(function, X, work) for name, function in functions.items()}

    brief = {"init": X[: work.k], "max_iter": 3, "algorithm": "lloyd", "p": P}
    return {
        CONVERGED: ours() | bound(peers.to_convergence(work)),
        FIXED: ours(init="random", max_iter=peers.FIXED_ITERATIONS)
        | bound(peers.fixed_iterations(work)),
        BRIEF: ours(**brief)
        | {"fmk.reference": lambda _: fmk.reference.fit(X, work.k, **brief).labels},
    }


def measure(name, rounds):
    """Print the workload's table."""
    work = WORKLOADS[name]
    X, y, _ = work.data()
    points = peers.whiten(X)
    work.model().fit(X)
    rows = []
    for race, contenders in races(X, work).items():
        seconds, labels = in_turn(contenders, 1 if race == BRIEF else rounds, REPEATS.get(name, 1))
        objectives = {
            who: statistics.mean(peers.objective(points, run) for run in runs)
            for who, runs in labels.items()
        }
        for who, taken in seconds.items():
            speed = f"{taken:.3g}", f"{taken / seconds['fmk']:.1f}x"
            objective = f"{objectives[who]:.1f}", f"{objectives['fmk'] / objectives[who] - 1:+.3%}"
            correct = statistics.mean(fmk.match_labels(y, run).accuracy for run in labels[who])
            rows.append([name, race, who, *speed, *objective, f"{correct:.3f}"])
    header = ["seconds", "over fmk", "objective", "fmk's, relative", "correct"]
    print_table(["workload", "race", "who", *header], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS)[:9])
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "the search was cut short")  # on purpose
    print_machine()
    for name in args.workloads:
        measure(name, args.rounds)


if __name__ == "__main__":
    main()
