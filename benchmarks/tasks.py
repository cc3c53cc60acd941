"""The jobs around a fit, each beside its yardstick."""

import numpy as np
import sklearn.metrics
from sklearn.cluster import KMeans

import fmk

from . import peers
from .report import extra_memory, in_turn, print_machine, print_table
from .workloads import WORKLOADS


def compare(task, ours, yardstick, theirs, rounds=3, repeats=1):
    seconds, _ = in_turn({"ours": lambda _: ours(), "theirs": lambda _: theirs()}, rounds, repeats)
    mine, other = seconds.values()
    return [task, f"{mine:.3g}", yardstick, f"{other:.3g}", f"{mine / other:.3g}"]


def prediction():
    work = WORKLOADS["tall"]
    X = work.curves()
    model, rows, vector = work.model().fit(X), X.reshape(len(X), -1), np.ones(X[0].size)
    centred, mean, projection = peers.whitening(X)
    peer = KMeans(work.k, n_init=1, random_state=0).fit(centred[:5_000] @ projection)
    print(f"predict adds {extra_memory(lambda: model.predict(X)) / 1e6:.1f} MB")
    yield compare(
        "predict, tall", lambda: model.predict(X), "one pass", lambda: rows @ vector, 5, 5
    )
    one, point = X[:1], (rows[:1] - mean) @ projection
    for yardstick, theirs in {
        "projection + scikit-learn": lambda: peer.predict((rows[:1] - mean) @ projection),
        "scikit-learn alone": lambda: peer.predict(point),
    }.items():
        yield compare("predict, one curve", lambda: model.predict(one), yardstick, theirs, 5, 500)


def defaults():
    def fit(X, k, **params):
        return fmk.FunctionalKMeans(k, random_state=0, **params).fit(X)

    small, tall = WORKLOADS["small"].curves(), WORKLOADS["tall"].curves()
    yield compare(
        "default fit, small",
        lambda: fit(small, 2),
        "NumPy + scikit-learn",
        lambda: peers.with_scikit_learn(small, WORKLOADS["small"], 0),
        repeats=5,
    )
    p = fit(tall, 8).p_
    yield compare(
        "default fit, tall", lambda: fit(tall, 8), "with p given", lambda: fit(tall, 8, p=p)
    )


def silhouettes():
    X = WORKLOADS["overlap"].curves()
    model = WORKLOADS["overlap"].model().fit(X)
    points = peers.whiten(X)
    print(f"silhouettes add {extra_memory(lambda: fmk.silhouette_samples(model, X)) / 1e6:.0f} MB")
    yield compare(
        "silhouettes, overlap",
        lambda: fmk.silhouette_samples(model, X),
        "scikit-learn, already whitened",
        lambda: sklearn.metrics.silhouette_samples(points, model.labels_),
    )


def resampling():
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 100)
    times = [np.sort(rng.random(length)) for length in rng.integers(20, 100, 100_000)]
    X = [rng.normal(size=len(stamps)) for stamps in times]

    def loop():
        out = np.empty((len(X), len(grid)))
        for i, (stamps, values) in enumerate(zip(times, X, strict=True)):
            out[i] = np.interp(grid, stamps, values)
        return out

    def ours():
        return fmk.resample(X, times, grid=grid, outside="hold")

    np.testing.assert_allclose(ours(), loop(), atol=1e-9)
    yield compare("resample, 100,000 curves", ours, "a loop over numpy.interp", loop, 5)


if __name__ == "__main__":
    print_machine()
    rows = [row for task in (prediction, defaults, silhouettes, resampling) for row in task()]
    print_table(["task", "seconds", "yardstick", "seconds", "ratio"], rows)
