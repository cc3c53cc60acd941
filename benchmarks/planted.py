"""Many planted clusters: the default search, beside a fit that starts from the planted centres."""

import numpy as np

import fmk

from .report import print_table
from .workloads import P


def shares_correct(k, seed):
    X, y, _ = fmk.datasets.make_curves(20_000, 128, 1, k, random_state=seed)
    planted = np.array([X[y == label].mean(axis=0) for label in range(k)])
    searches = ({}, {"init": planted}, {"algorithm": "lloyd"})
    fits = (fmk.FunctionalKMeans(k, p=P, random_state=seed, **params).fit(X) for params in searches)
    return [fmk.match_labels(y, fit.labels_).accuracy for fit in fits]


if __name__ == "__main__":
    means = {k: np.mean([shares_correct(k, s) for s in range(3)], axis=0) for k in (30, 64, 256)}
    rows = [[k, *(f"{share:.2%}" for share in shares)] for k, shares in means.items()]
    print_table(["k", "default search", "from the planted centres", "Lloyd's restarts"], rows)
