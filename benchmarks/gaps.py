"""What missing values cost: at `predict`, in a fit, and in time."""

import argparse
import warnings

import numpy as np
from sklearn.metrics import adjusted_rand_score

import fmk
from tests.support import with_gaps

from .data import Labelled, folder, labelled_files
from .report import in_turn, print_table
from .workloads import WORKLOADS


def by_lines(data, X):
    return fmk.resample(X, data.grid, outside="hold")


def agreement(data, seed):
    model, gappy = data.fit(seed, missing="observed"), with_gaps(data.X, 0.4, True, seed)
    return [np.mean(model.predict(X) == model.labels_) for X in (by_lines(data, gappy), gappy)]


def indices(data, seed):
    found = [data.index(seed)]
    for in_a_block in (False, True):
        gappy = with_gaps(data.X, 0.2, in_a_block, seed)
        found.append(data._replace(X=by_lines(data, gappy)).index(seed))
        found.append(
            adjusted_rand_score(
                data.y, data._replace(X=gappy).fit(seed, missing="observed").labels_
            )
        )
    return found


def with_last_third_cut(data, seed):
    """The index on the complete curves, and where half of them have lost their last third."""
    X = data.X.copy()
    X[np.random.default_rng(seed).permutation(len(X))[::2], 2 * X.shape[1] // 3 :] = np.nan
    return data.index(seed), data._replace(X=X).index(seed, missing="observed")


def costs():
    X = WORKLOADS["tall"].curves() + 10  # normalize="mean" needs means that are far from 0
    options = {"plain": {}, "missing": {"missing": "observed"}}
    options |= {kind: {"normalize": kind} for kind in ("center", "zscore", "mean", "max")}
    models = {
        name: WORKLOADS["tall"].model(**params).fit(X[:3000]) for name, params in options.items()
    }
    seconds, _ = in_turn(
        {name: lambda _, m=model: m.predict(X) for name, model in models.items()}, 5, 8
    )
    print(
        "predict on tall, over plain:",
        {name: round(s / seconds["plain"], 2) for name, s in seconds.items()},
    )
    gappy = with_gaps(X[:20_000], 0.2, False, 0)
    seconds, _ = in_turn(
        {n: lambda _, n=n: models["missing"].predict(gappy[:n]) for n in (2_000, 20_000)}, 3
    )
    print("microseconds a gappy curve:", {n: round(1e6 * s / n) for n, s in seconds.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=folder, required=True)
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    sets, seeds = labelled_files(args.data), range(args.seeds)
    draws = {
        "case ii": [Labelled(*fmk.datasets.make_paper_case("ii", random_state=s)) for s in seeds]
    }
    draws |= {name: [sets[name]] * len(seeds) for name in ("growth", "phoneme")}

    def table(header, measure):
        means = {name: np.mean(list(map(measure, draws[name], seeds)), axis=0) for name in draws}
        print_table(
            ["data", *header], [[name, *(f"{v:.3f}" for v in row)] for name, row in means.items()]
        )

    table(
        ["complete", "scattered, lines", "scattered, observed", "block, lines", "block, observed"],
        indices,
    )
    # Velib has no classes. These labels only tell the fit that k is 4.
    velib = sets["velib"]._replace(y=np.arange(len(sets["velib"].X)) % 4)
    draws["velib"] = [velib] * len(seeds)
    draws["planted"] = [
        Labelled(*fmk.datasets.make_curves(600, 60, 1, 4, random_state=s)) for s in seeds
    ]
    table(["agreement, lines", "agreement, observed"], agreement)
    if (args.data / "ucr").is_dir():
        archive = labelled_files(args.data / "ucr").values()
        means = np.mean([with_last_third_cut(one, s) for one in archive for s in range(3)], axis=0)
        print("UCR, complete and with the last third cut off half the curves:", means.round(3))
    costs()


if __name__ == "__main__":
    main()
