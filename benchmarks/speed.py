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
DEFAULTS, PLAIN = "defaults", "plain scikit-learn"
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
        DEFAULTS: {
            "fmk": lambda seed: fmk.FunctionalKMeans(work.k, random_state=seed).fit_predict(X)
        }
        | bound({PLAIN: peers.on_raw_curves}),
    }


def measure(name, rounds):
    """Print the workload's table, and return each peer's time over fmk's."""
    work = WORKLOADS[name]
    X, y, _ = work.data()
    points = peers.whiten(X)
    work.model().fit(X)
    rows, ratios = [], {}
    for race, contenders in races(X, work).items():
        seconds, labels = in_turn(contenders, 1 if race == BRIEF else rounds, REPEATS.get(name, 1))
        objectives = {
            who: statistics.mean(peers.objective(points, run) for run in runs)
            for who, runs in labels.items()
        }
        for who, taken in seconds.items():
            ratios[race, who] = taken / seconds["fmk"]
            speed = f"{taken:.3g}", f"{ratios[race, who]:.1f}x"
            objective = f"{objectives[who]:.1f}", f"{objectives['fmk'] / objectives[who] - 1:+.3%}"
            correct = statistics.mean(fmk.match_labels(y, run).accuracy for run in labels[who])
            # With their defaults, the two sides minimise different things.
            quality = *(("", "") if race == DEFAULTS else objective), f"{correct:.3f}"
            rows.append([name, race, who, *speed, *quality])
    header = ["seconds", "over fmk", "objective", "fmk's, relative", "correct"]
    print_table(["workload", "race", "who", *header], rows)
    return ratios


def draw_chart(ratios, path):
    import matplotlib.pyplot as plt

    _, ax = plt.subplots(figsize=(9, 3.4), layout="constrained")
    for shift, race, peer, label in (
        (-0.28, CONVERGED, "scikit-learn ", "p given, over NumPy + scikit-learn"),
        (0, CONVERGED, "scikit-learn-intelex", "p given, over NumPy + scikit-learn-intelex"),
        (0.28, DEFAULTS, PLAIN, "defaults, over plain scikit-learn with 10 starts"),
    ):
        heights = [_over_fastest(of_work, race, peer) for of_work in ratios.values()]
        bars = ax.bar([i + shift for i in range(len(ratios))], heights, 0.28, label=label)
        ax.bar_label(bars, fmt="%.1f", fontsize="x-small")
    shapes = {name: "x".join(f"{n:,}" for n in WORKLOADS[name].shape) for name in ratios}
    names = [f"{name}, k = {WORKLOADS[name].k}\n{shape}" for name, shape in shapes.items()]
    ax.set_xticks(range(len(ratios)), names, fontsize="x-small")
    ax.set_ylabel("the peer's time over fmk's")
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.margins(x=0.01, y=0.1)
    ax.axhline(1, color="black", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    path.parent.mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(path, dpi=130)


def _over_fastest(ratios, race, peer):
    found = (ratio for key, ratio in ratios.items() if key[0] == race and key[1].startswith(peer))
    return min(found, default=float("nan"))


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
