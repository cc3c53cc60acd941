"""Spoilt curves: what they cost, what `trim` recovers, and whether a fit without it warns."""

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


def plain_fit(data, seed):
    """The labels without `trim`, and whether the fit warned of outliers."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        labels = data.fit(seed).labels_
    return labels, any("gross outliers" in str(warning.message) for warning in caught)


def trial(data, fault, share, seed, clean):
    X, is_bad = spoil(data.X, fault, share, seed)
    dirty, good = data._replace(X=X), ~is_bad
    (labels, warned), trimmed = plain_fit(dirty, seed), dirty.fit(seed, trim="auto")
    before, after = (
        adjusted_rand_score(data.y[good], found[good]) for found in (labels, trimmed.labels_)
    )
    flagged = trimmed.outliers_
    return (
        before,
        after,
        flagged[is_bad].mean(),
        flagged[good].mean(),
        clean - before > 0.1 and not warned,
    )


def faults(name, draws):
    plain = [plain_fit(data, seed) for seed, data in enumerate(draws)]
    clean = [adjusted_rand_score(d.y, labels) for d, (labels, _) in zip(draws, plain, strict=True)]
    print(f"{name}: clean index {np.mean(clean):.3f}, {sum(w for _, w in plain)} warnings")
    for fault in FAULTS:
        for share in (0.02, 0.05):
            runs = [trial(data, fault, share, s, clean[s]) for s, data in enumerate(draws)]
            *means, silent = np.mean(runs, axis=0)
            figures = (f"{value:.3f}" for value in (np.mean(clean), *means))
            yield [name, fault, f"{share:.0%}", *figures, round(silent * len(runs))]


def clean_data(path, seeds):
    sets, ucr = labelled_files(path), labelled_files(path / "ucr")
    plain = {name: [plain_fit(data, seed) for seed in seeds] for name, data in ucr.items()}
    before = [adjusted_rand_score(ucr[n].y, labels) for n in ucr for labels, _ in plain[n]]
    after = [data.index(seed, trim="auto") for data in ucr.values() for seed in seeds]
    print(f"UCR: mean index {np.mean(before):.3f}, and {np.mean(after):.3f} with trim")
    print("UCR sets that warn:", [name for name in ucr if any(w for _, w in plain[name])])
    ecg = sets["ecg_ptbxl"]
    fits = [ecg.fit(seed, features="shape", trim="auto") for seed in seeds]
    kept = [[np.mean(~fit.outliers_[ecg.y == c]) for c in np.unique(ecg.y)] for fit in fits]
    index = np.mean([adjusted_rand_score(ecg.y, fit.labels_) for fit in fits])
    print(f"ecg_ptbxl by shape: index {index:.3f}, classes kept {np.mean(kept, axis=0).round(2)}")
    found = (sets["octane"].fit(seed, n_clusters=1, trim="auto").outliers_ for seed in seeds)
    print("octane's outliers:", {tuple(np.flatnonzero(mask).tolist()) for mask in found})


def heavy_tails(seeds):
    draws = [heavy_tailed(seed) for seed in seeds]
    for trim in (0, 0.1):
        fits = ((data.y, data.fit(seed, trim=trim).labels_) for seed, data in enumerate(draws))
        correct = np.mean([fmk.match_labels(*pair).accuracy for pair in fits])
        print(f"Student's t, trim={trim}: {correct:.3f} correct")


def false_alarms(count=400):
    cases = ("i", "ii", "iii", "iv")
    draws = (fmk.datasets.make_paper_case(cases[s % 4], random_state=s) for s in range(count))
    warned = sum(plain_fit(Labelled(*draw), seed)[1] for seed, draw in enumerate(draws))
    print(f"Clean Gaussian samples that warn: {warned} of {count}")


def cost(share):
    work = WORKLOADS["tall"]
    X = spoil(work.curves(), "spike", share, 0)[0]
    defaults = fmk.FunctionalKMeans(work.k).get_params()
    for title, params in {"p given": defaults | {"p": 100.0}, "defaults": defaults}.items():
        fits = {
            trim: lambda seed, given=params | {"trim": trim}: (
                work.model().set_params(**given | {"random_state": seed}).fit(X)
            )
            for trim in (0, "auto", 0.05)
        }
        seconds, _ = in_turn(fits, 3)
        print(
            f"tall, {share:.0%} spoilt, {title}, over trim=0:",
            {t: round(s / seconds[0], 2) for t, s in seconds.items()},
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=folder, required=True)
    parser.add_argument("--seeds", type=int, default=5)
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
    header = [
        "data",
        "fault",
        "share",
        "clean",
        "untrimmed",
        "trimmed",
        "bad found",
        "good flagged",
    ]
    rows = [row for name in draws for row in faults(name, draws[name])]
    print_table([*header, "silent losses"], rows)
    heavy_tails(seeds)
    false_alarms()
    clean_data(args.data, seeds)
    cost(0.02)


if __name__ == "__main__":
    main()
