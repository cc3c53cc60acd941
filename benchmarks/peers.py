"""What an expert would write without fmk: whiten in NumPy, then call a tuned k-means."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from sklearn.cluster import KMeans, MiniBatchKMeans
from threadpoolctl import ThreadpoolController

import fmk

from .workloads import P

FIXED_ITERATIONS = 25
_CONTROLLER = ThreadpoolController()


def whitening(X):
    """The mean, and the matrix that takes centred curves to whitened scores. For tall data."""
    rows = X.reshape(len(X), -1)
    mean = rows.mean(axis=0)
    centred = rows - mean
    roots = _root_weights(X)
    variances, vectors = np.linalg.eigh(centred.T @ centred * np.outer(roots, roots) / (len(X) - 1))
    return centred, mean, (roots[:, None] * vectors / np.sqrt(variances + 1 / P))[:, ::-1].copy()


def whiten(X, dtype=np.float64):
    n = len(X)
    if n > X[0].size:
        centred, _, projection = whitening(X)
        return centred.astype(dtype, copy=False) @ projection.astype(dtype)
    centred = X.reshape(n, -1) - X.mean(axis=0).ravel()
    centred *= _root_weights(X)
    squares, vectors = np.linalg.eigh(centred @ centred.T)
    squares = squares.clip(0)
    return np.ascontiguousarray(
        (vectors * np.sqrt(squares / (squares / (n - 1) + 1 / P)))[:, ::-1], dtype
    )


def _root_weights(X):
    weights = fmk.reference.trapezoid_weights(np.linspace(0, 1, X.shape[1]))
    return np.repeat(np.sqrt(weights), X[0].size // X.shape[1])


def objective(points, labels):
    """The sum of squares about the clusters' means, in float64, whoever made the labels."""
    clusters = (points[labels == label] for label in np.unique(labels))
    return sum(((cluster - cluster.mean(axis=0)) ** 2).sum() for cluster in clusters)


def with_scikit_learn(X, work, seed, algorithm="lloyd", dtype=np.float64, estimator=KMeans):
    model = estimator(
        work.k, n_init=work.n_init, algorithm=algorithm, copy_x=False, random_state=seed
    )
    return model.fit(whiten(X, dtype)).labels_


def with_intelex(X, work, seed):
    from sklearnex.cluster import KMeans

    return with_scikit_learn(X, work, seed, dtype=np.float32, estimator=KMeans)


def with_faiss(X, work, seed):
    import faiss

    points = whiten(X, np.float32)
    model = faiss.Kmeans(
        points.shape[1],
        work.k,
        niter=FIXED_ITERATIONS,
        nredo=work.n_init,
        seed=seed,
        min_points_per_centroid=1,
        max_points_per_centroid=len(X),
    )
    model.train(points)
    return model.assign(points)[1]


def with_superkmeans(X, work, seed):
    from superkmeans import SuperKMeans

    points = whiten(X, np.float32)
    model = SuperKMeans(
        work.k,
        points.shape[1],
        hierarchical=False,
        iters=FIXED_ITERATIONS,
        sampling_fraction=1.0,
        max_points_per_cluster=len(X),
        early_termination=False,
        seed=seed,
    )
    return model.assign_training_points(points, model.train(points))


def with_serial_blas(X, work, seed):
    """On few curves, BLAS threads left spinning by the whitening get in scikit-learn's way."""
    with _CONTROLLER.limit(limits=1, user_api="blas"):
        return with_scikit_learn(X, work, seed, dtype=np.float32)


def with_their_defaults():
    """What most people run: k-means on the flattened raw curves, with one start."""
    estimators = {"KMeans": KMeans, "MiniBatchKMeans": MiniBatchKMeans}
    if find_spec("sklearnex"):
        import sklearnex.cluster

        estimators["intelex KMeans"] = sklearnex.cluster.KMeans

    def fit(estimator, X, work, seed):
        return estimator(work.k, random_state=seed).fit(X.reshape(len(X), -1)).labels_

    return {name: partial(fit, estimator) for name, estimator in estimators.items()}


def floor(X):
    """What no exact fit can avoid: the covariance, and four passes over the curves."""
    rows = X.reshape(len(X), -1)
    products = rows.T @ rows if len(rows) > rows.shape[1] else rows @ rows.T
    return products, [rows @ rows[0] for _ in range(4)]


def to_convergence(work):
    peers = {
        f"scikit-learn {algorithm} {dtype.__name__}": partial(
            with_scikit_learn, algorithm=algorithm, dtype=dtype
        )
        for algorithm in ("lloyd", "elkan")
        for dtype in (np.float32, np.float64)
    }
    if work.shape[0] <= 3_000:
        peers["scikit-learn lloyd float32, serial BLAS"] = with_serial_blas
    return peers | ({"scikit-learn-intelex": with_intelex} if find_spec("sklearnex") else {})


def fixed_iterations(work):
    # SuperKMeans has no restarts.
    has_superkmeans = work.n_init == 1 and find_spec("superkmeans")
    return {"faiss": with_faiss} | ({"SuperKMeans": with_superkmeans} if has_superkmeans else {})
