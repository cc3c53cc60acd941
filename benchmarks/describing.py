"""The cost of `describe` beside a default fit, and of warping beside barycentre averaging."""

import warnings
from importlib.util import find_spec

import numpy as np

import fmk

from .report import in_turn, print_machine, print_table, timed
from .workloads import WORKLOADS

N_ROUNDS, BAND = 5, 0.1


def describing(name):
    X, model = WORKLOADS[name].curves(), fmk.FunctionalKMeans(WORKLOADS[name].k, random_state=0)
    seconds, _ = in_turn(
        {"fit": lambda _: model.fit(X), "describe": lambda _: fmk.describe(model, X)}, 2
    )
    return [name, f"{seconds['describe'] / seconds['fit']:.1f}"]


def averagers():
    """Each takes curves to their template, in the same number of rounds and the same band."""
    found = {
        "fmk": lambda X: fmk.align(X, method="warp", max_shift=BAND, n_rounds=N_ROUNDS).templates
    }
    if find_spec("tslearn"):
        from tslearn.barycenters import dtw_barycenter_averaging

        band = {"global_constraint": "sakoe_chiba", "sakoe_chiba_radius": int(BAND * 256)}
        found["tslearn"] = lambda X: dtw_barycenter_averaging(
            X, max_iter=N_ROUNDS, tol=0, metric_params=band
        )
    if find_spec("aeon"):
        from aeon.clustering.averaging import elastic_barycenter_average

        options = {"distance": "dtw", "window": BAND, "max_iters": N_ROUNDS, "tol": 0, "n_jobs": -1}
        found["aeon"] = lambda X: elastic_barycenter_average(X[:, np.newaxis], **options)
    return found


def warping():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 256)
    places = np.array([0.3, 0.7]) + rng.uniform(-0.05, 0.05, (1000, 2))
    X = np.exp(-(((t - places[..., np.newaxis]) / 0.03) ** 2)).sum(axis=1) + rng.normal(
        0, 0.05, (1000, 256)
    )
    contenders = averagers()
    for average in contenders.values():
        timed(average, X[:5])  # compiles
    seconds, templates = in_turn({name: lambda _, f=f: f(X) for name, f in contenders.items()}, 3)
    for name, taken in seconds.items():
        yield [
            name,
            f"{taken:.2g}",
            f"{taken / seconds['fmk']:.1f}x",
            f"{templates[name][0].max():.2f}",
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_machine()
    names = ("small", "medium", "daily", "tall", "many", "square", "long", "huge")
    print_table(["workload", "describe, in default fits"], list(map(describing, names)))
    print_table(["who", "seconds", "over fmk", "the template's peak, truly 1"], list(warping()))
