"""The test of two means: its level, its power and its cost."""

from functools import partial

import numpy as np

import fmk

from .report import print_machine, print_table
from .tasks import compare

LEVEL = 0.05


def equal_means(case, sizes, freedom, seed):
    """The scatter of each curve is scaled as in Student's t."""
    n = sum(sizes)
    X = fmk.datasets.make_paper_case(case, n_per_cluster=n, random_state=seed).X[:n]
    mean, rng = X.mean(axis=0), np.random.default_rng([seed, 1])
    scales = np.sqrt(freedom / rng.chisquare(freedom, n)) if freedom else np.ones(n)
    return np.split(mean + ((X - mean).T * scales).T, [sizes[0]])


def share_rejected(draw, count, **params):
    results = (fmk.two_sample_test(*draw(s), random_state=s, **params) for s in range(count))
    return f"{np.mean([result.pvalue <= LEVEL for result in results]):.1%}"


def levels():
    for case, sizes, freedom in (
        ("ii", (15, 15), None),
        ("iv", (10, 40), None),
        ("ii", (10, 40), 3),
        ("iv", (25, 25), 3),
    ):
        draw = partial(equal_means, case, sizes, freedom)
        scatter = f"Student's t, {freedom}" if freedom else "Gaussian"
        yield [case, "{} + {}".format(*sizes), scatter, share_rejected(draw, 1000, n_resamples=999)]


def powers():
    def draw(case, seed):
        return np.split(
            fmk.datasets.make_paper_case(case, n_per_cluster=15, random_state=seed).X, 2
        )

    for case in ("i", "ii", "iii", "iv"):
        shares = (share_rejected(partial(draw, case), 200, **how) for how in ({}, {"metric": "l2"}))
        yield [case, *shares]


if __name__ == "__main__":
    print_machine()
    print_table(["case", "curves", "scatter", "rejected with equal means"], list(levels()))
    print_table(["case, 15 + 15 curves", "power", "power under L2"], list(powers()))
    X = fmk.datasets.make_paper_case("iv", random_state=0).X
    test, fit = partial(fmk.two_sample_test, X[:50], X[50:]), partial(fmk.FunctionalKMeans().fit, X)
    row = compare("9,999 permutations of 100 curves", test, "a default fit", fit, 5, 5)
    print_table(["task", "seconds", "yardstick", "seconds", "ratio"], [row])
