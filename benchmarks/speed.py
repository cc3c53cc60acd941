"""fmk with every default, beside the k-means that people really call, with theirs."""

import argparse
import statistics
import warnings
from functools import partial
from pathlib import Path

import fmk

from . import peers
from .report import in_turn, print_machine, print_table
from .workloads import WORKLOADS


def measure(name, rounds):
    """Each contender's median seconds over the seeds, and its median share correct."""
    work = WORKLOADS[name]
    X, y, _ = work.data()
    # Short jobs are noisy, so each contender's best of three runs stands for a seed.
    repeats = 3 if X.size < 10**7 and len(X) < 10**5 else 1
    contenders = {
        "fmk": lambda seed: fmk.FunctionalKMeans(work.k, random_state=seed).fit_predict(X)
    }
    contenders |= {who: partial(fit, X, work) for who, fit in peers.with_their_defaults().items()}
    seconds, labels = in_turn(contenders | {"floor": lambda _: peers.floor(X)}, rounds, repeats)
    correct = {
        who: statistics.median(fmk.match_labels(y, run).accuracy for run in labels[who])
        for who in contenders
    }
    return seconds, correct


def report(results):
    others = [who for who in next(iter(results.values()))[1] if who != "fmk"]
    rows = [
        [
            name,
            f"{seconds['fmk']:.2g} s, {correct['fmk']:.0%}",
            *(f"{seconds[who] / seconds['fmk']:.2g}x, {correct[who]:.0%}" for who in others),
            f"{seconds['fmk'] / seconds['floor']:.2g}",
        ]
        for name, (seconds, correct) in results.items()
    ]
    print_table(["workload", "fmk", *others, "fmk's time in floors"], rows)


def draw_chart(results, path):
    import matplotlib.pyplot as plt

    _, ax = plt.subplots(figsize=(12, 3.8), layout="constrained")
    names = list(next(iter(results.values()))[1])
    width = 0.88 / len(names)
    for at, (who, colour) in enumerate(zip(names, ("C0", "C1", "C2", "C4"), strict=False)):
        places = [i - 0.44 + (at + 0.5) * width for i in range(len(results))]
        bars = ax.bar(places, [s[who] for s, _ in results.values()], width, color=colour, label=who)
        ax.bar_label(bars, [f"{100 * c[who]:.0f}" for _, c in results.values()], fontsize=7)
    floors, starts = (
        [s["floor"] for s, _ in results.values()],
        [i - 0.44 for i in range(len(results))],
    )
    ax.hlines(floors, starts, [start + 0.88 for start in starts], "black", label="floor")
    shapes = {name: "x".join(f"{n:,}" for n in WORKLOADS[name].shape) for name in results}
    labels = [f"{name}, k = {WORKLOADS[name].k}\n{shape}" for name, shape in shapes.items()]
    ax.set_xticks(range(len(results)), labels, fontsize="x-small")
    ax.set(ylabel="seconds (lower is faster)", yscale="log", ylim=(1e-3, None))
    ax.set_title(
        "Above each bar: the percentage of curves in their true cluster",
        loc="left",
        fontsize="small",
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.margins(x=0.01)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), ncols=5)
    path.parent.mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--chart", type=Path, default=Path("results/speed.png"))
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "two choices of p tie")
    print_machine()
    for fit in peers.with_their_defaults().values():  # first calls load libraries
        fit(WORKLOADS["small"].curves(), WORKLOADS["small"], 0)
    fmk.FunctionalKMeans().fit(WORKLOADS["small"].curves())
    results = {name: measure(name, args.rounds) for name in args.workloads}
    report(results)
    draw_chart(results, args.chart)


if __name__ == "__main__":
    main()
