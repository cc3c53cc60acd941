"""Shape features: their speed beside aeon's MiniRocket, and the memory that `predict` needs."""

import numpy as np
from aeon.transformations.collection.convolution_based import MiniRocket

import fmk
from fmk._data.sample import Sample
from fmk._read.read import read_training
from fmk._runtime.threads import thread_count
from fmk._steps.shape_draw import draw_shape

from .report import extra_memory, in_turn, print_machine, print_table


def race(n_curves, n_points):
    """aeon gets float32, in which it works, and the same number of features and threads."""
    X = fmk.datasets.make_curves(n_curves, n_points, random_state=0).X
    curves, single = read_training(X, None, -1, None), X[:, np.newaxis].astype(np.float32)
    ours = draw_shape(Sample.draw(curves, 0, len(curves)), None, False)
    theirs = MiniRocket(ours.scales.size, n_jobs=thread_count(None), random_state=0).fit(single)
    jobs = {"fmk": lambda _: ours(curves).rows(), "aeon": lambda _: theirs.transform(single)}
    seconds, features = in_turn(jobs, 5, 3)
    assert features["fmk"][0].shape == features["aeon"][0].shape
    each = (f"{1e6 * taken / n_curves:.1f}" for taken in seconds.values())
    return [f"{n_curves:,} x {n_points:,}", *each, f"{seconds['aeon'] / seconds['fmk']:.1f}x"]


def memory_of_predict():
    X = fmk.datasets.make_curves(200_000, 64, random_state=0).X
    model = fmk.FunctionalKMeans(features="shape", p=1.0, random_state=0).fit(X[:1000])
    added, whole = extra_memory(lambda: model.predict(X)), 8 * 504 * len(X)
    print(f"predict adds {added / 1e6:.1f} MB, where all the features take {whole / 1e6:.0f} MB")


if __name__ == "__main__":
    print_machine()
    rows = [race(*size) for size in ((20_000, 64), (10_000, 256), (2_000, 1_024))]
    print_table(["curves x points", "fmk, µs a curve", "aeon, µs a curve", "ratio"], rows)
    memory_of_predict()
