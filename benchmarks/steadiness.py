"""How far seeds agree, what the best of three answers reaches, and large real sets."""

import argparse
import warnings
from itertools import combinations

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import fmk

from .data import folder, labelled_files
from .report import print_table

TOLD_NOTHING = {"features": "auto", "n_clusters": "auto"}


def index_and_agreement(classes, labellings):
    indices = [adjusted_rand_score(classes, labels) for labels in labellings]
    agreements = [adjusted_rand_score(*pair) for pair in combinations(labellings, 2)]
    return [np.mean(indices), np.mean(agreements)]


def told_nothing(data, seeds):
    """The mean index, the seeds' agreement, and the index of the answer that suits the classes."""
    fits = [data.fit(seed, **TOLD_NOTHING) for seed in seeds]
    best = [
        max(adjusted_rand_score(data.y, answer.labels_) for answer in fmk.alternatives(fit, data.X))
        for fit in fits
    ]
    return [*index_and_agreement(data.y, [fit.labels_ for fit in fits]), np.mean(best)]


def told_k(data, seeds):
    k = len(np.unique(data.y))
    methods = (
        lambda seed: KMeans(k, random_state=seed).fit(data.X),
        data.fit,
        lambda seed: data.fit(seed, features="shape"),
    )
    labellings = ([fit(seed).labels_ for seed in seeds] for fit in methods)
    return [figure for own in labellings for figure in index_and_agreement(data.y, own)]


def report(path, measure, header, seeds):
    sets = {name: data for name, data in labelled_files(path).items() if len(set(data.y)) > 1}
    figures = {name: measure(data, seeds) for name, data in sets.items()}
    figures["mean"] = np.mean(list(figures.values()), axis=0)
    rows = [[name, *(f"{value:.3f}" for value in row)] for name, row in figures.items()]
    print_table([path.name, *header], rows)


def report_all(data, seeds):
    for path in (data, data / "ucr"):
        if path.is_dir():
            report(path, told_nothing, ["index", "seeds agree", "best of three"], seeds)
    if (data / "large").is_dir():
        methods = ("KMeans(k)", "values", "shape")
        header = [f"{method}, {what}" for method in methods for what in ("index", "seeds agree")]
        report(data / "large", told_k, header, seeds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=folder, required=True)
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    report_all(args.data, range(args.seeds))
