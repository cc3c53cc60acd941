"""Spoilt curves: what they cost, and what the default and `trim="auto"` recover."""

import argparse
import warnings

import numpy as np
from sklearn.metrics import adjusted_rand_score

import fmk

from .data import Labelled, folder, labelled_files
from .report import in_turn, print_table
from .workloads import WORKLOADS

FAULTS = ("spike", "sentinel", "gain", "noise", "dead", "offset")


def spoil(X, fault, share, seed):
    """The curves with some of them spoilt, and which."""
    rng, X = np.random.default_rng(seed), X.copy()
    is_bad = rng.permutation(len(X)) < round(share * len(X))
    scale, length = X.std(axis=0).mean(), X.shape[1]
    for curve in (X[at].reshape(length, -1) for at in np.flatnonzero(is_bad)):
        point, channel = rng.integers(length - 2), rng.integers(curve.shape[1])
        if fault == "spike":
            curve[point, channel] += rng.choice([-30, 30]) * scale
        elif fault == "sentinel":
            curve[point : point + 3, channel] = -999 * scale
        elif fault == "gain":
            curve[:] *= 10
        elif fault == "noise":
            curve[:] += rng.normal(0, 3 * scale, curve.shape)
        elif fault == "offset":
            curve[:] += 10 * scale
        else:
            curve[rng.integers(length // 4, 3 * length // 4) :] = 0
    return X, is_bad


def heavy_tailed(seed):
    """Case ii, with each curve's scatter scaled as Student's t with 4 degrees of freedom."""
    X, y, _ = fmk.datasets.make_paper_case("ii", random_state=seed)
    many, classes, _ = fmk.datasets.make_paper_case("ii", n_per_cluster=20_000, random_state=seed)
    means = np.array([many[classes == label].mean(axis=0) for label in (0, 1)])[y]
    scales = np.sqrt(4 / np.random.default_rng(seed).chisquare(4, (len(X), 1)))
    return Labelled(means + (X - means) * scales, y)


def trial(data, fault, share, seed):
    X, is_bad = spoil(data.X, fault, share, seed)
    fits = [data._replace(X=X).fit(seed, trim=trim) for trim in (0, "gross", "auto")]
    indices = [adjusted_rand_score(data.y[~is_bad], fit.labels_[~is_bad]) for fit in fits]
    return *indices, fits[1].outliers_[is_bad].mean(), fits[1].outliers_[~is_bad].mean()


def faults(name, draws):
    clean = np.mean([data.index(seed) for seed, data in enumerate(draws)])
    for fault in FAULTS:
        for share in (0.02, 0.05):
            means = np.mean([trial(d, fault, share, seed) for seed, d in enumerate(draws)], axis=0)
            yield [name, fault, f"{share:.0%}", *(f"{value:.3f}" for value in (clean, *means))]


def clean_data(path):
    shares = {}
    for subfolder in (path, path / "ucr", path / "uea", path / "large"):
        for name, data in labelled_files(subfolder).items():
            features = "shape" if np.isnan(data.X).any() else "values"
            shares[name] = data.fit(0, features=features).outliers_
    with_strays = {name: f"{mask.mean():.2%}" for name, mask in shares.items() if mask.any()}
    overall = np.concatenate(list(shares.values())).mean()
    print(f"Strays in {len(shares)} clean sets: {overall:.3%} of all curves, in {with_strays}")


def heavy_tails(seeds):
    draws = [heavy_tailed(seed) for seed in seeds]
    for trim in (0, 0.1):
        fits = ((data.y, data.fit(seed, trim=trim).labels_) for seed, data in enumerate(draws))
        correct = np.mean([fmk.match_labels(*pair).accuracy for pair in fits])
        print(f"Student's t, trim={trim}: {correct:.3f} correct")


def false_alarms(count=400):
    cases = ("i", "ii", "iii", "iv")
    draws = (fmk.datasets.make_paper_case(cases[s % 4], random_state=s) for s in range(count))
    warned = sum(Labelled(*draw).fit(seed).outliers_.any() for seed, draw in enumerate(draws))
    print(f"Clean Gaussian samples with a stray: {warned} of {count}")


def cost(share):
    work = WORKLOADS["tall"]
    X = spoil(work.curves(), "spike", share, 0)[0]
    defaults = fmk.FunctionalKMeans(work.k).get_params()
    for title, params in {"p given": defaults | {"p": 100.0}, "defaults": defaults}.items():
        fits = {
            trim: lambda seed, given=params | {"trim": trim}: (
                work.model().set_params(**given | {"random_state": seed}).fit(X)
            )
            for trim in (0, "gross", "auto", 0.05)
        }
        seconds, _ = in_turn(fits, 3)
        print(
            f"tall, {share:.0%} spoilt, {title}, over trim=0:",
            {t: round(s / seconds[0], 2) for t, s in seconds.items()},
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=folder, required=True)
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    sets, seeds = labelled_files(args.data), range(args.seeds)
    ecg = sets["ecg_roahd"]
    sets["ecg_roahd"] = Labelled(ecg.X[:, ::8], ecg.y, ecg.grid[::8])
    draws = {
        "case ii": [Labelled(*fmk.datasets.make_paper_case("ii", random_state=s)) for s in seeds]
    }
    draws |= {
        name: [sets[name]] * len(seeds) for name in ("growth", "phoneme", "ering", "ecg_roahd")
    }
    header = ["data", "fault", "share", "clean", "trim=0", "default", "auto", "found", "false"]
    rows = [row for name in draws for row in faults(name, draws[name])]
    print_table(header, rows)
    heavy_tails(seeds)
    false_alarms()
    clean_data(args.data)
    cost(0.02)


if __name__ == "__main__":
    main()
