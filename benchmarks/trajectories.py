"""Subjects with a few visits: accuracy in simulations, real cohorts, and speed."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

import fmk
from tests.trajectories.cohorts import SHAPES, cohort

from .report import extra_memory, in_turn, print_machine, print_table, timed

GRID = np.linspace(0.5, 9.5, 19)


def simulated(k, dropout, seed):
    made = cohort(500, k, (3, 10) if dropout else (3, 8), dropout, seed)
    visits = made.visits()
    chosen = fmk.TrajectoryMixture("auto", random_state=seed).fit(visits)
    told = chosen.candidates_[k]
    match = fmk.match_labels(made.classes, told.labels_)
    means, errors = (part[match.clusters] for part in told.mean_curves(GRID))
    return [
        chosen.n_clusters_ == k and chosen.link_ == "identity",
        adjusted_rand_score(made.classes, told.labels_),
        adjusted_rand_score(made.classes, made.true_labels()),
        told.predict_proba(visits).max(axis=1).mean(),
        match.accuracy,
        np.mean(np.abs(means - [shape(GRID) for shape in SHAPES[:k]]) < 1.96 * errors),
    ]


def report_simulations(n_seeds):
    rows = []
    for k in range(1, 5):
        for dropout in (False, True):
            means = np.mean([simulated(k, dropout, seed) for seed in range(n_seeds)], axis=0)
            rows.append([k, "yes" if dropout else "no", *(f"{value:.3f}" for value in means)])
    header = [
        "k",
        "dropout",
        "k and link are right",
        "index",
        "true model's",
        "mean top probability",
    ]
    print_table([*header, "share right", "bands cover"], rows)


def report_cohorts(folder):
    rows = []
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as data:
            table = {name: data[name] for name in ("id", "time", "value")}
            groups = data["y"][np.unique(data["id"], return_index=True)[1]] if "y" in data else None
        visits = fmk.trajectories(table, "id", "time")
        for k in ("auto", 2 if groups is None else np.unique(groups).size):
            seconds, fit = timed(fmk.TrajectoryMixture(k, random_state=0).fit, visits)
            index = "" if groups is None else f"{adjusted_rand_score(groups, fit.labels_):.3f}"
            chosen = fit.n_clusters_, fit.n_basis_, fit.rank_
            rows.append([path.stem, k, *chosen, fit.converged_, index, f"{seconds:.2f}"])
    print_table(["cohort", "told", "k", "n_basis", "rank", "converged", "index", "seconds"], rows)


def report_speed():
    """Both sides fit a cubic with two random effects, from six starts."""
    made = cohort(100_000)
    table, visits = made.table, made.visits()
    params = {"n_basis": 4, "rank": 2, "smoothing": 0, "n_init": 6}

    def ours(seed):
        subjects = fmk.trajectories(table, "id", "time")
        return fmk.TrajectoryMixture(3, random_state=seed, **params).fit(subjects).log_likelihood_

    def plain(seed):
        arrays = table["id"], np.vander(table["time"], 4), table["value"]
        return fmk.reference.fit_trajectories(*arrays, 3, 2, n_init=6, random_state=seed)[0]

    def default(seed):
        return fmk.TrajectoryMixture(3, random_state=seed).fit(visits).log_likelihood_

    seconds, found = in_turn({"fmk": ours, "reference": plain, "fmk, all defaults": default}, 3)
    rows = [
        [who, f"{took:.2f}", f"{seconds['reference'] / took:.0f}x", f"{np.median(found[who]):.1f}"]
        for who, took in seconds.items()
    ]
    print_table(["100,000 subjects", "seconds", "over the reference", "log-likelihood"], rows)


def report_scaling():
    rows, estimator = [], fmk.TrajectoryMixture(3, random_state=0)
    for n in (10_000, 100_000, 1_000_000):
        visits = cohort(n).visits()
        seconds, added = timed(extra_memory, lambda visits=visits: estimator.fit(visits))
        rows.append([f"{n:,}", f"{seconds:.2f}", f"{added / 1e6:.0f}"])
    print_table(["subjects", "seconds", "MB added"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder of .npz files of id, time and value")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--parts", nargs="+", default=["simulations", "speed"])
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print_machine()
    if args.data:
        report_cohorts(args.data)
    if "simulations" in args.parts:
        report_simulations(args.seeds)
    if "speed" in args.parts:
        report_speed()
        report_scaling()
