"""Every fast path returns the labels of plain float64 k-means."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

import fmk
from fmk import reference

from ..support import curves, cut_short, model, same_partition

pytestmark = cut_short
both_algorithms = pytest.mark.parametrize("algorithm", ["lloyd", "hartigan"])


def assert_matches_reference(X, start, sample_weight=None, rel=1e-9, **params):
    params = {"p": 100.0, "init": start, **params}
    ours = model(len(start), n_threads=3, **params).fit(X, sample_weight=sample_weight)
    plain = reference.fit(X, len(start), sample_weight=sample_weight, **params)
    assert_array_equal(ours.labels_, plain.labels)
    assert ours.inertia_ == pytest.approx(plain.inertia, rel=rel)
    assert ours.n_iter_ == plain.n_iter
    return ours


@pytest.mark.parametrize(
    ("shape", "k"), [((12_000, 21, 2), 7), ((6_000, 25, 1), 70), ((90, 70, 2), 4)], ids=str
)
def test_lloyd_equals_the_reference_and_scikit_learn(shape, k, every_build):
    X = curves(*shape, k=k)
    ours = assert_matches_reference(X, X[:k], algorithm="lloyd")
    points = reference.embed(X, p=100.0)
    theirs = KMeans(k, init=points[:k], n_init=1, tol=0).fit(points)
    assert_array_equal(ours.labels_, theirs.labels_)
    assert ours.inertia_ == pytest.approx(theirs.inertia_, rel=1e-9)


@pytest.mark.parametrize(("n", "k"), [(60, 3), (700, 9), (2_500, 5), (2_500, 40)])
@pytest.mark.parametrize("metric", ["mahalanobis", "truncated"])
def test_hartigan_equals_the_reference(n, k, metric, every_build):
    X = curves(n, 35, 2)
    assert_matches_reference(X, X[:k] + 0.01, metric=metric, algorithm="hartigan")


def test_so_many_centres_that_a_group_has_several_panels(every_build):
    X = curves(4_500, 4)
    assert_matches_reference(X, X[:2_100], algorithm="lloyd", max_iter=4)


def near_ties(k):
    """Curves that float32 cannot place: within 1e-9 of the midpoint of two starts."""
    rng = np.random.default_rng(1)
    start = rng.normal(size=(k, 20))
    pairs = rng.integers(k, size=(2, 3_000))
    X = start[pairs].mean(axis=0) + 1e-9 * rng.normal(size=(3_000, 20))
    return X, start


@pytest.mark.parametrize("k", [5, 40])
@pytest.mark.parametrize("max_iter", [1, 300])
def test_near_ties(k, max_iter, every_build):
    X, start = near_ties(k)
    assert_matches_reference(X, start, algorithm="lloyd", max_iter=max_iter)


@pytest.mark.parametrize("max_iter", [1, 300])
@pytest.mark.parametrize("noise", [0, 1e-3, 0.1])
@pytest.mark.parametrize("k", [5, 14])
def test_smooth_curves_whose_last_scores_go_unread(k, noise, max_iter, every_build):
    rng = np.random.default_rng(0)
    waves = np.cos(np.outer(np.arange(12), np.linspace(0, np.pi, 80)))
    X = rng.normal(size=(3_000, 12)) @ waves + noise * rng.normal(size=(3_000, 80))
    start = X[:k] + 0.05 * rng.normal(size=(k, 80))
    assert_matches_reference(X, start, algorithm="lloyd", max_iter=max_iter)


@pytest.mark.parametrize("k", [5, 40])
def test_predict_on_near_ties(k, every_build):
    X, start = near_ties(k)
    fitted = model(k, metric="l2", init=start).fit(start)
    points, centres = (reference.embed(start, Y, metric="l2") for Y in (X, start))
    distances = ((points[:, None] - centres) ** 2).sum(axis=-1)
    assert_array_equal(fitted.predict(X), distances.argmin(axis=1))


@both_algorithms
@pytest.mark.parametrize("k", [4, 40])
@pytest.mark.parametrize("metric", ["mahalanobis", "l2"])
@pytest.mark.parametrize("trouble", ["offset", "outliers", "distant groups"])
def test_offsets_and_outliers(algorithm, k, metric, trouble, every_build):
    X = curves(2_200 if algorithm == "lloyd" else 400, 12)
    if trouble == "offset":
        X += 1e8
    elif trouble == "outliers":
        X[[50, 300]] *= [[1e8], [-1e5]]
    else:
        X[::2] += 1e5
    assert_matches_reference(X, X[:k], metric=metric, algorithm=algorithm, trim=0, rel=1e-7)


@pytest.mark.parametrize("metric", ["mahalanobis", "l2"])
def test_a_wild_outlier_does_not_hide_the_clusters(blobs, metric):
    X = np.concatenate([blobs[80:120], 1e9 * blobs[:1]])
    assert same_partition(
        model(3, metric=metric, trim=0).fit(X).labels_, np.repeat([0, 1, 2], [20, 20, 1])
    )


@both_algorithms
@pytest.mark.parametrize("init", ["k-means++", "random"])
@pytest.mark.parametrize(("n", "k"), [(600, 4), (20_000, 6), (8_000, 50)])
def test_the_thread_count_changes_nothing(algorithm, init, n, k):
    X = curves(n, 32)
    fits = [model(k, algorithm=algorithm, init=init, n_threads=t).fit(X) for t in (1, 2, 3, 8)]
    for fit in fits[1:]:
        assert_array_equal(fit.labels_, fits[0].labels_)
        assert_array_equal(fit.cluster_centers_, fits[0].cluster_centers_)
        assert fit.inertia_ == fits[0].inertia_


@pytest.mark.parametrize("n", [80, 3_000])
@pytest.mark.parametrize("n_init", [1, 20])
def test_hartigan_leaves_no_move_that_helps(n, n_init, every_build):
    X = curves(n, 50, 2)
    labels = model(4, p=300.0, n_init=n_init).fit(X).labels_
    points, sizes = reference.embed(X, p=300.0), np.bincount(labels)
    centres = np.array([points[labels == label].mean(axis=0) for label in range(4)])
    squares = ((points[:, None] - centres) ** 2).sum(axis=-1)
    saving = squares[np.arange(n), labels] * (sizes / (sizes - 1))[labels]
    costs = np.where(np.arange(4) == labels[:, None], np.inf, squares * sizes / (sizes + 1))
    assert (costs.min(axis=1) >= saving * (1 - 1e-10)).all()


@both_algorithms
@pytest.mark.parametrize("n", [300, 8_000])
def test_more_starts_never_do_worse_and_sometimes_better(algorithm, n):
    # Hartigan's search mends distinct clusters from any start, so it gets overlapping ones.
    X = curves(n, 30, k=25, separation=3 if algorithm == "lloyd" else 0.3)
    fits = [model(25, algorithm=algorithm, init="random", n_init=s).fit(X) for s in (2, 5, 20)]
    # One partition may be summed in two orders, and so differ in its last bit.
    few, more, most = (float(f"{fit.inertia_:.12g}") for fit in fits)
    assert few >= more >= most
    assert few > most


@both_algorithms
@pytest.mark.parametrize(("n", "k"), [(400, 20), (20_000, 20), (400, 50), (9_000, 150)])
def test_kmeans_plus_plus_seeds_every_distant_cluster(algorithm, n, k, every_build):
    X, y, _ = fmk.datasets.make_curves(n, 30, 1, k, separation=1e4, random_state=0)
    fitted = model(k, metric="l2", algorithm=algorithm, n_init=2, max_iter=1).fit(X)
    assert same_partition(fitted.labels_, y)


@pytest.mark.parametrize("k", [6, 60])
def test_seeds_follow_the_weights(k, every_build):
    X = curves(3_000, 20)
    weights = np.full(3_000, 1e-12)
    weights[7 : 50 * k : 50] = 1
    fitted = model(k, algorithm="lloyd", n_init=1, max_iter=1).fit(X, sample_weight=weights)
    assert len(set(fitted.labels_[7 : 50 * k : 50])) == k


def test_many_seeds_among_copies_and_an_outlier(every_build):
    distinct = curves(45, 20)
    distinct[0] *= 1e9
    X, copied = distinct.repeat(60, axis=0), np.arange(45).repeat(60)
    params = {"metric": "l2", "algorithm": "lloyd", "max_iter": 1}
    assert same_partition(model(45, **params).fit(X).labels_, copied)
    with pytest.warns(ConvergenceWarning, match="45 of the 60"):
        assert same_partition(model(60, **params).fit(X).labels_, copied)


def test_pooled_seeds_are_as_good_as_scikit_learns():
    X = curves(4_000, 64, k=80, separation=1)
    params = {"n_init": 1, "max_iter": 1}
    points = reference.embed(X, p=100.0)
    ours, theirs = np.mean(
        [
            (
                model(80, p=100.0, algorithm="lloyd", random_state=s, **params).fit(X).inertia_,
                KMeans(80, random_state=s, **params).fit(points).inertia_,
            )
            for s in range(12)
        ],
        axis=0,
    )
    assert ours < theirs


@both_algorithms
@pytest.mark.parametrize("shape", [(300, 8), (20, 90)])
def test_integer_weights_are_repeated_rows(algorithm, shape):
    X = curves(*shape)
    weights = np.random.default_rng(0).integers(0, 4, len(X))
    start = X[weights > 0][:3]
    weighted = model(3, algorithm=algorithm, init=start).fit(X, sample_weight=weights)
    repeated = model(3, algorithm=algorithm, init=start).fit(X.repeat(weights, axis=0))
    assert_array_equal(weighted.labels_, repeated.predict(X))
    assert_allclose(weighted.cluster_centers_, repeated.cluster_centers_)
    assert_allclose(weighted.eigenvalues_, repeated.eigenvalues_)
    assert weighted.inertia_ == pytest.approx(repeated.inertia_)
    assert weighted.score(X, sample_weight=weights) == pytest.approx(-repeated.inertia_)


@both_algorithms
def test_fractional_weights(algorithm):
    X = curves(500, 10)
    weights = np.random.default_rng(0).uniform(0.01, 3, len(X))
    assert_matches_reference(X, X[:5], weights, algorithm=algorithm)
    shares = model(5, algorithm=algorithm).fit(X, sample_weight=np.full(500, 1 / 512))
    assert_array_equal(shares.labels_, model(5, algorithm=algorithm).fit(X).labels_)


@both_algorithms
@pytest.mark.parametrize("init", ["k-means++", "random"])
def test_a_row_of_weight_zero_never_seeds(blobs, algorithm, init):
    blobs[4:] += 1e6
    weights = np.arange(200) < 4
    fitted = model(4, algorithm=algorithm, init=init, max_iter=1).fit(blobs, sample_weight=weights)
    assert_allclose(fitted.cluster_centers_[fitted.labels_[:4]], blobs[:4])
    assert_array_equal(fitted.labels_, fitted.predict(blobs))


@both_algorithms
@pytest.mark.parametrize("far", [1e3, 1e30])
@pytest.mark.parametrize("k", [3, 40])
@pytest.mark.parametrize("max_iter", [1, 300])
def test_a_distant_start_is_refilled(blobs, algorithm, far, k, max_iter):
    start = blobs[-k:].copy()
    start[0], start[1] = blobs[0], far
    fitted = assert_matches_reference(blobs, start, algorithm=algorithm, max_iter=max_iter)
    assert len(set(fitted.labels_)) == k
    assert_array_equal(fitted.labels_, fitted.predict(blobs))
    assert fitted.inertia_ == pytest.approx(-fitted.score(blobs))


@both_algorithms
@pytest.mark.parametrize("params", [{"max_iter": 1}, {"tol": 0.01}], ids=str)
@pytest.mark.parametrize("n", [500, 3_000])
def test_a_search_cut_short_is_still_consistent(algorithm, params, n):
    X = curves(n, 12)
    fitted = model(6, algorithm=algorithm, **params).fit(X)
    assert_array_equal(fitted.labels_, fitted.predict(X))
    assert fitted.inertia_ == pytest.approx(-fitted.score(X), rel=1e-10)


def test_tol_stops_early_in_any_units():
    X = curves(3_000, 12)
    params = {"metric": "l2", "algorithm": "lloyd", "init": "random", "n_init": 1}
    loose, rescaled = (model(6, tol=1e-3, **params).fit(Y).n_iter_ for Y in (X, 1e6 * X))
    assert loose == rescaled < model(6, **params).fit(X).n_iter_


@both_algorithms
@pytest.mark.parametrize("n_distinct", [1, 2])
@pytest.mark.parametrize("copies", [10, 1_500])
@pytest.mark.parametrize("p", [10.0, "auto"])
def test_too_few_distinct_curves(blobs, algorithm, n_distinct, copies, p):
    X = blobs[[0, -1][:n_distinct]].repeat(copies, axis=0)
    with pytest.warns(ConvergenceWarning, match="too few distinct curves"):
        fitted = model(3, algorithm=algorithm, p=p).fit(X)
    assert len(set(fitted.labels_)) == n_distinct
    assert fitted.n_iter_ < 5
    assert fitted.inertia_ < 1e-20
    assert np.isfinite(fitted.transform(blobs)).all()


@both_algorithms
@pytest.mark.parametrize("p", [1.0, "auto"])
def test_the_extremes_of_k(blobs, algorithm, p):
    X = blobs[95:105]
    assert_allclose(model(1, algorithm=algorithm, p=p).fit(X).cluster_centers_[0], X.mean(axis=0))
    assert sorted(model(10, algorithm=algorithm, p=p).fit(X).labels_) == list(range(10))
    assert model(1, algorithm=algorithm, p=p).fit(X[:1]).inertia_ == 0
    with pytest.raises(ValueError, match=r"n_clusters=11.*n_samples=10"):
        model(11).fit(X)


def test_a_cluster_that_is_shared_among_its_neighbours_gets_a_centre():
    X, y, _ = fmk.datasets.make_curves(20_000, 128, 1, 256, random_state=0)
    planted = np.array([X[y == label].mean(axis=0) for label in range(256)])
    found, best = (
        fmk.FunctionalKMeans(256, p=100, random_state=0, **start).fit(X).inertia_
        for start in ({}, {"init": planted})
    )
    assert found < best * (1 + 1e-4)  # one missing centre costs ten times as much


@pytest.mark.parametrize(("n", "k"), [(600, 30), (4_000, 30), (4_000, 64)])
def test_merged_and_split_clusters_are_mended(n, k):
    X, y, _ = fmk.datasets.make_curves(n, 24, 1, k, separation=4, random_state=0)
    poor = {"init": "random", "n_init": 1}
    assert same_partition(model(k, **poor).fit(X).labels_, y)
    plain = model(k, algorithm="lloyd", **poor).fit(X)
    assert not same_partition(plain.labels_, y)
    assert not same_partition(model(k, init=plain.cluster_centers_).fit(X).labels_, y)
