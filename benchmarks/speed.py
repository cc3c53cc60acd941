"""fmk beside its peers, from raw curves to labels."""

import argparse
import statistics
from functools import partial
from pathlib import Path

import fmk

from . import peers
from .report import in_turn, print_machine, print_table
from .workloads import WORKLOADS, P

CONVERGED, FIXED = "to convergence", f"{peers.FIXED_ITERATIONS} iterations"
# The reference would take many minutes to converge on the large workloads.
BRIEF = "3 iterations, 1 start"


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
    """Print the workload's table, and return each peer's time over fmk's."""
    work = WORKLOADS[name]
    X = work.curves()
    points = peers.whiten(X)
    work.model().fit(X)
    repeats = {"small": 20, "wide": 3}.get(name, 1)
    rows, ratios = [], {}
    for race, contenders in races(X, work).items():
        seconds, labels = in_turn(contenders, 1 if race == BRIEF else rounds, repeats)
        objectives = {
            who: statistics.mean(peers.objective(points, run) for run in runs)
            for who, runs in labels.items()
        }
        for who, taken in seconds.items():
            ratios[race, who] = taken / seconds["fmk"]
            excess = objectives["fmk"] / objectives[who] - 1
            figures = f"{taken:.3g}", f"{ratios[race, who]:.1f}x", f"{objectives[who]:.1f}"
            rows.append([name, race, who, *figures, f"{excess:+.3%}"])
    print_table(
        ["workload", "race", "who", "seconds", "over fmk", "objective", "fmk's, relative"], rows
    )
    return ratios


def draw_chart(ratios, path):
    import matplotlib.pyplot as plt

    _, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
    for shift, race, peer, label in (
        (-0.2, CONVERGED, "scikit-learn ", "over NumPy + scikit-learn's best, to convergence"),
        (0.2, FIXED, "faiss", f"over NumPy + faiss, {FIXED}"),
    ):
        heights = [
            min(
                ratio
                for key, ratio in of_work.items()
                if key[0] == race and key[1].startswith(peer)
            )
            for of_work in ratios.values()
        ]
        bars = ax.bar([i + shift for i in range(len(ratios))], heights, 0.4, label=label)
        ax.bar_label(bars, fmt="%.1fx")
    shapes = {name: " x ".join(f"{n:,}" for n in WORKLOADS[name].shape) for name in ratios}
    names = [f"{name}, k = {WORKLOADS[name].k}\n{shape}" for name, shape in shapes.items()]
    ax.set_xticks(range(len(ratios)), names, fontsize="small")
    ax.set_ylabel("fmk's speed-up")
    ax.margins(y=0.15)
    ax.axhline(1, color="black", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(path, dpi=130)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--chart", type=Path, default=Path("results/speed.png"))
    args = parser.parse_args()
    print_machine()
    draw_chart({name: measure(name, args.rounds) for name in args.workloads}, args.chart)


if __name__ == "__main__":
    main()
