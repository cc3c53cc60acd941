"""Accuracy with all defaults, by each kind of features, and when fmk chooses for itself."""

import argparse
import csv
import warnings

import numpy as np
from sklearn.metrics import adjusted_rand_score

import fmk

from . import steadiness
from .data import Labelled, folder, labelled_files
from .report import print_table

# ARI differences smaller than this count as ties.
TIE = 0.01
METHODS = {
    "values": {},
    "L2": {"metric": "l2"},
    "shape": {"features": "shape"},
    "features chosen": {"features": "auto"},
    "told nothing": {"features": "auto", "n_clusters": "auto"},
}


def scores(data, seed):
    """Each method's adjusted Rand index, then its share correct."""
    # Curves of unequal length can only be compared by shape.
    is_padded = np.isnan(data.X).any()
    found = [
        data.fit(seed, **params).labels_ if "features" in params or not is_padded else None
        for params in METHODS.values()
    ]
    measures = (adjusted_rand_score, lambda *pair: fmk.match_labels(*pair).accuracy)
    return [
        np.nan if labels is None else measure(data.y, labels)
        for measure in measures
        for labels in found
    ]


def paper_cases(n_replications):
    for case in ("i", "ii", "iii", "iv"):
        draws = (fmk.datasets.make_paper_case(case, random_state=s) for s in range(n_replications))
        yield f"case {case}", [scores(Labelled(*draw), s) for s, draw in enumerate(draws)]


def files(path, n_seeds):
    for name, data in labelled_files(path).items():
        if len(np.unique(data.y)) > 1:
            yield name, [scores(data, seed) for seed in range(n_seeds)]


def report(results):
    names, runs = zip(*results, strict=True)
    table = np.mean(runs, axis=1)
    rows = [
        *zip(names, table, strict=True),
        ("mean", np.nanmean(table, axis=0)),
        ("mean deviation over the seeds", np.nanmean(np.std(runs, axis=1), axis=0)),
    ]
    header = ["data", *(f"{what}, {how}" for what in ("ARI", "correct") for how in METHODS)]
    print_table(header, [[name, *(f"{value:.3f}" for value in values)] for name, values in rows])
    for title, gains in (
        ("values against L2", table[:, 0] - table[:, 1]),
        ("shape against values", table[:, 2] - table[:, 0]),
    ):
        losses = {n: f"{gain:.3f}" for n, gain in zip(names, gains, strict=True) if gain < -TIE}
        print(f"ARI, {title}: {sum(gains > TIE)} better, {len(losses)} worse: {losses}\n")


def report_noise(n_replications):
    """How often Gaussian curves without clusters are found to be one cluster."""
    samples = [
        fmk.datasets.make_curves(150, 60, 1, 1, random_state=s).X for s in range(n_replications)
    ]
    for features in ("values", "shape", "auto"):
        fits = (
            fmk.FunctionalKMeans("auto", features=features, random_state=s).fit(X)
            for s, X in enumerate(samples)
        )
        print(
            f"No clusters, features={features!r}: k = 1 in "
            f"{sum(f.n_clusters_ == 1 for f in fits)} of {len(samples)}"
        )


def report_published(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    methods = [name for name in rows[0] if name != "dataset"]
    means = [f"{np.mean([float(row[name]) for row in rows]):.3f}" for name in methods]
    print_table(["published", *methods], [["mean ARI", *means]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=folder, help="a folder of .npz files, with more in ucr/ and uea/"
    )
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--ucr-seeds", type=int, default=3)
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    report(paper_cases(args.replications))
    report_noise(args.replications)
    if args.data:
        report(files(args.data, args.seeds))
    if args.data and (args.data / "uea").is_dir():
        report(files(args.data / "uea", args.seeds))
    if args.data and (args.data / "ucr").is_dir():
        report(files(args.data / "ucr", args.ucr_seeds))
        if (published := args.data / "ucr" / "published_ari.csv").exists():
            report_published(published)
    if args.data:
        steadiness.report_all(args.data, range(args.seeds))


if __name__ == "__main__":
    main()
