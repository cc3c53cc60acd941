"""Accuracy with all defaults, beside L2. Labels only score the fits; no fit sees them."""

import argparse
import csv
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

import fmk

from .report import print_table

# ARI differences smaller than this count as ties.
TIE = 0.01


def scores(X, y, seed, grid=None):
    """Share correct and adjusted Rand index: by default, then under L2."""
    params = {"n_clusters": len(np.unique(y)), "grid": grid, "random_state": seed}
    fits = [
        fmk.FunctionalKMeans(metric=metric, **params).fit(X) for metric in ("mahalanobis", "l2")
    ]
    measures = (lambda *pair: fmk.match_labels(*pair).accuracy, adjusted_rand_score)
    return [measure(y, fit.labels_) for measure in measures for fit in fits]


def paper_cases(n_replications):
    for case in ("i", "ii", "iii", "iv"):
        draws = (fmk.datasets.make_paper_case(case, random_state=s) for s in range(n_replications))
        yield (
            f"case {case}",
            np.mean([scores(X, y, s) for s, (X, y, _) in enumerate(draws)], axis=0),
        )


def labelled_files(folder, n_seeds, z_normalise=False):
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as data:
            X, y, grid = data["X"].astype(float), data["y"], data.get("grid")
        if z_normalise:
            X = (X - X.mean(axis=1, keepdims=True)) / X.std(axis=1, keepdims=True)
        yield path.stem, np.mean([scores(X, y, seed, grid) for seed in range(n_seeds)], axis=0)


def report(results):
    results = dict(results)
    table = np.array(list(results.values()))
    rows = [*results.items(), ("mean", table.mean(axis=0))]
    header = ["data", "correct", "correct, L2", "ARI", "ARI, L2"]
    print_table(header, [[name, *(f"{value:.3f}" for value in values)] for name, values in rows])
    gains = dict(zip(results, table[:, 2] - table[:, 3], strict=True))
    losses = {name: round(float(gain), 3) for name, gain in gains.items() if gain < -TIE}
    n_wins = sum(gain > TIE for gain in gains.values())
    print(f"ARI against L2: {n_wins} better, {len(losses)} worse of {len(gains)}: {losses}\n")


def report_published(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    methods = [name for name in rows[0] if name != "dataset"]
    means = [f"{np.mean([float(row[name]) for row in rows]):.3f}" for name in methods]
    print_table(["published", *methods], [["mean ARI", *means]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder of .npz files, with UCR sets in ucr/")
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    if args.data and not any(args.data.glob("*.npz")):
        parser.error(f"{args.data} has no .npz files")
    report(paper_cases(args.replications))
    if args.data:
        report(labelled_files(args.data, args.seeds))
    if args.data and (args.data / "ucr").is_dir():
        report(labelled_files(args.data / "ucr", args.seeds, z_normalise=True))
        if (published := args.data / "ucr" / "published_ari.csv").exists():
            report_published(published)


if __name__ == "__main__":
    main()
