"""fmk beside tslearn's DTW k-means and k-Shape, on sets of the UCR archive. All are told k."""

import argparse
import warnings

import numpy as np
from sklearn.metrics import adjusted_rand_score
from tslearn.clustering import KShape, TimeSeriesKMeans

from .data import Labelled, folder, labelled_files
from .report import in_turn, print_machine, print_table

SETS = ("ECG200", "FaceFour", "GunPoint", "Plane")


def contenders(data):
    """Each has its own defaults, but DTW may use every core, as fmk does."""
    k = len(np.unique(data.y))
    return {
        "fmk, by shape": lambda seed: data.fit(seed, features="shape").labels_,
        "DTW k-means": lambda seed: TimeSeriesKMeans(
            k, metric="dtw", n_jobs=-1, random_state=seed
        ).fit_predict(data.X),
        "k-Shape": lambda seed: KShape(k, random_state=seed).fit_predict(data.X),
    }


def race(data, n_seeds):
    seconds, labels = in_turn(contenders(data), n_seeds)
    for who, runs in labels.items():
        index = np.mean([adjusted_rand_score(data.y, run) for run in runs])
        yield f"{seconds[who]:.2g} s, {index:.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=folder, required=True)
    parser.add_argument("--sets", nargs="+", default=SETS)
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine()
    sets = labelled_files(args.data / "ucr")
    warm_up = contenders(Labelled(sets[args.sets[0]].X[:10], np.arange(10) % 2))
    for fit in warm_up.values():  # first calls compile
        fit(0)
    rows = [[name, *race(sets[name], args.seeds)] for name in args.sets]
    print_table(["set", *warm_up], rows)
