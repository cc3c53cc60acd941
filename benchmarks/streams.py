"""partial_fit and predict_proba: their cost beside predict, and what they are worth."""

import numpy as np

import fmk

from .report import extra_memory, print_machine, print_table
from .tasks import compare
from .workloads import WORKLOADS, P

TALL, BATCH = WORKLOADS["tall"], 10_000


def a_million():
    X = TALL.curves(scale=10)
    batches = np.split(X, len(X) // BATCH)
    model = fmk.FunctionalKMeans(TALL.k, p=P, random_state=0).partial_fit(batches[0])
    added = extra_memory(lambda: list(map(model.partial_fit, batches[1:])))
    objective = -model.score(X)
    embedding = fmk.MahalanobisEmbedding(p=P).fit(batches[0])
    # On this grid the trapezoid weights are 1, but for the ends.
    points = embedding.transform(X)
    points[:, [0, -1]] *= np.sqrt(2)
    grid = np.arange(points.shape[1])
    full = fmk.FunctionalKMeans(TALL.k, metric="l2", grid=grid, random_state=0).fit(points)
    print(f"a million curves end {objective / full.inertia_ - 1:+.3%} from a full fit's objective")
    print(f"their updates add {added / 1e6:.1f} MB\n")

    def each(method):
        return lambda: list(map(method, batches[:20]))

    yield compare("20 updates", each(model.partial_fit), "predict", each(model.predict), 5, 3)
    X = X[: TALL.shape[0]]
    yield compare(
        "predict_proba, tall",
        lambda: model.predict_proba(X),
        "predict",
        lambda: model.predict(X),
        5,
        5,
    )


def drift():
    """Over 100 batches of 500, every curve moves by twice the gap between two clusters."""
    X, y, _ = fmk.datasets.make_curves(50_000, 150, 1, 3, separation=2, random_state=0)
    X += np.linspace(0, 2, len(X))[:, np.newaxis] * (
        X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0)
    )
    batches = np.split(X, 100)
    for decay in (None, 0.0, 0.3):
        model = fmk.FunctionalKMeans(3, decay=decay or 0.0, random_state=0).fit(batches[0])
        labels = []
        for batch in batches:
            labels.append(model.predict(batch))
            if decay is not None:
                model.partial_fit(batch)
        share = fmk.match_labels(y, np.concatenate(labels)).accuracy
        yield ["a fixed model" if decay is None else f"decay={decay}", f"{share:.1%}"]


def doubt(seed):
    X, y, _ = fmk.datasets.make_paper_case("i", n_per_cluster=1000, random_state=seed)
    shares = fmk.FunctionalKMeans(random_state=seed).fit(X).predict_proba(X)
    halves = np.split(np.argsort(-shares.max(axis=1)), 2)
    return [fmk.match_labels(y[at], shares[at].argmax(axis=1)).accuracy for at in halves]


if __name__ == "__main__":
    print_machine()
    print_table(["task", "seconds", "yardstick", "seconds", "ratio"], list(a_million()))
    print_table(["under a drift", "right, before each update"], list(drift()))
    sure, unsure = np.mean([doubt(seed) for seed in range(5)], axis=0)
    print(f"case i: the surer half is {sure:.1%} right, and the other {unsure:.1%}")
