"""fmk with every default, beside the k-means that people really call, with theirs."""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

import fmk

from . import peers
from .real import REAL_WORKLOADS
from .report import in_turn, print_machine, print_table
from .workloads import HEARTBEATS, WORKLOADS

SIMULATED = WORKLOADS | {"heartbeats": HEARTBEATS}
AT_HAND = {name: work for name, work in REAL_WORKLOADS.items() if work.path.exists()} | SIMULATED


def measure(name, rounds):
    """Each contender's median seconds over the seeds, and its median adjusted Rand index."""
    work = AT_HAND[name]
    X, y, _ = work.data()
    # Short jobs are noisy, so each contender's best of three runs stands for a seed. On the large
    # simulated ones, a peer can take half a minute, so they get at most three seeds.
    is_short = name in REAL_WORKLOADS or X.size < 10**6
    rounds, repeats = (rounds, 3) if is_short else (min(rounds, 3), 1)

    theirs = fmk.reference.normalize(X, work.normalize) if work.normalize else X

    def with_fmk(seed, n_threads=None):
        params = {"features": work.features, "normalize": work.normalize, "random_state": seed}
        return fmk.FunctionalKMeans(work.k, n_threads=n_threads, **params).fit_predict(X)

    contenders = {"fmk": with_fmk}
    for who, fit in peers.with_their_defaults().items():
        contenders[who] = partial(fit, theirs, work)
    yardsticks = {"floor": lambda _: peers.floor(X), "one thread": partial(with_fmk, n_threads=1)}
    seconds, labels = in_turn(contenders | yardsticks, rounds, repeats)
    indices = {
        who: np.nan
        if y is None
        else np.median([adjusted_rand_score(y, run) for run in labels[who]])
        for who in contenders
    }
    return seconds, indices


def shown(index):
    return "n/a" if np.isnan(index) else f"{abs(round(index, 2)):.2f}"


def report(results):
    others = [who for who in next(iter(results.values()))[1] if who != "fmk"]
    rows = [
        [
            name,
            f"{seconds['fmk']:.2g} s, {shown(indices['fmk'])}",
            *(f"{seconds[who] / seconds['fmk']:.2g}x, {shown(indices[who])}" for who in others),
            f"{seconds['one thread'] / seconds['fmk']:.2g}x",
            f"{seconds['fmk'] / seconds['floor']:.3g}",
        ]
        for name, (seconds, indices) in results.items()
    ]
    print_table(["workload", "fmk", *others, "fmk on one thread", "fmk's time in floors"], rows)


def draw_panel(ax, results):
    names = list(next(iter(results.values()))[1])
    width, places = 0.88 / len(names), np.arange(len(results))
    for at, (who, colour) in enumerate(zip(names, ("C0", "C1", "C2", "C4"), strict=False)):
        heights = [seconds[who] for seconds, _ in results.values()]
        bars = ax.bar(places - 0.44 + (at + 0.5) * width, heights, width, color=colour, label=who)
        texts = [shown(indices[who]).removeprefix("0") for _, indices in results.values()]
        ax.bar_label(bars, [text.replace("1.00", "1") for text in texts], fontsize=7)
    ax.set_xticks(places, [f"{name}\nk = {AT_HAND[name].k}" for name in results], fontsize="small")
    ax.set(ylabel="seconds (lower is faster)", yscale="log")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    ax.margins(x=0.01, y=0.12)
    ax.set_ylim(bottom=1e-3)
    ax.spines[["top", "right"]].set_visible(False)


def draw_chart(results, path):
    import matplotlib.pyplot as plt

    kinds = {"Real curves": REAL_WORKLOADS, "Simulated curves": SIMULATED}
    panels = {title: {n: results[n] for n in kinds[title] if n in results} for title in kinds}
    panels = {title: own for title, own in panels.items() if own}
    size = (12, 3.2 * len(panels))
    figure, axes = plt.subplots(len(panels), figsize=size, layout="constrained", squeeze=False)
    for ax, (title, own) in zip(axes.flat, panels.items(), strict=True):
        draw_panel(ax, own)
        ax.set_title(f"{title}; above each bar, its adjusted Rand index", loc="left", size="medium")
    axes[0, 0].legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=4)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=AT_HAND, default=list(AT_HAND))
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--chart", type=Path, default=Path("results/speed.png"))
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print_machine()
    for fit in peers.with_their_defaults().values():  # first calls load libraries
        fit(WORKLOADS["small"].curves(), WORKLOADS["small"], 0)
    fmk.FunctionalKMeans().fit(WORKLOADS["small"].curves())
    results = {name: measure(name, args.rounds) for name in args.workloads}
    report(results)
    draw_chart(results, args.chart)


if __name__ == "__main__":
    main()
