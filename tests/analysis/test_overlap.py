"""Whether anything parts two clusters, and how they nest."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, is_valid_linkage

import fmk

from ..support import (
    curves,
    holds_for_nine_seeds_of_ten,
    model,
    same_partition,
    sentences,
    shifted,
    with_gaps,
)


def greatest_overlap(X, k, seed, **params):
    fitted = model(k, p="auto", random_state=seed, **params).fit(X)
    return fmk.describe(fitted, X).overlap[np.triu_indices(k, 1)].max()


@pytest.mark.parametrize(
    ("shape", "params"),
    [((300, 30), {}), ((90, 500), {}), ((300, 30), {"missing": "observed"})],
    ids=["tall", "wide", "gaps"],
)
@pytest.mark.parametrize("n_planted", [1, 3])
def test_planted_clusters_are_distinct_and_cuts_through_a_cloud_are_not(shape, params, n_planted):
    def check(seed):
        X = curves(*shape, k=n_planted, separation=4, seed=seed)
        overlap = greatest_overlap(with_gaps(X) if params else X, 3, seed, **params)
        return overlap < 0.4 if n_planted == 3 else overlap > 0.75

    holds_for_nine_seeds_of_ten(check)


def test_the_same_holds_by_shape():
    def check(seed):
        pulses, noise = shifted(150, seed=seed)[0], curves(150, 96, k=1, seed=seed)
        distinct, cut = (greatest_overlap(X, 2, seed, features="shape") for X in (pulses, noise))
        return distinct < 0.4 and cut > 0.75

    holds_for_nine_seeds_of_ten(check)


def test_the_summary_says_which():
    for n_planted, words in ((3, "distinct"), (1, "continuous cloud")):
        X = curves(300, 30, k=n_planted, separation=4)
        assert words in sentences(fmk.describe(model(3, p="auto").fit(X), X))


def test_the_linkage_nests_the_clusters():
    levels = np.repeat([0.0, 1, 10, 11], 30)[:, np.newaxis]
    X = levels + np.random.default_rng(0).normal(0, 0.1, (120, 12))
    fitted = model(4, metric="l2", p="auto").fit(X)
    description = fmk.describe(fitted, X)
    assert is_valid_linkage(description.linkage)
    halves = fcluster(description.linkage, 2, "maxclust")[fitted.labels_]
    assert same_partition(halves, levels[:, 0] > 5)
    fmk.plot.tree(description)
    plt.gcf().canvas.draw()
    plt.close("all")
