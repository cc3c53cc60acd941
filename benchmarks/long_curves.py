"""Default fits of long curves: how they scale, their memory, their error, and their saved size."""

import tempfile
from pathlib import Path

import numpy as np

import fmk
from tests.distance.heartbeats import heartbeats

from .out_of_core import with_peak
from .report import in_turn, print_machine, print_table, timed
from .workloads import HEARTBEATS, WORKLOADS


def default_fit(X, seed=0, k=HEARTBEATS.k):
    return fmk.FunctionalKMeans(k, random_state=seed).fit(X)


def scaling():
    """The first shape is the base. The others have ten times its curves, or its points."""
    shapes = [(4_000, 600), (40_000, 600), (4_000, 6_000)]
    beats = {shape: heartbeats(*shape)[0] for shape in shapes}
    fits = {shape: lambda seed, X=X: default_fit(X, seed) for shape, X in beats.items()}
    seconds, _ = in_turn(fits, 3)
    for shape, taken in seconds.items():
        yield [shape, f"{taken:.2g}", f"{taken / seconds[shapes[0]]:.1f}"]


def from_a_mapped_file(folder, shape=(20_000, 5_000, 12)):
    mapped = np.lib.format.open_memmap(folder / "beats.npy", "w+", np.float32, shape)
    heartbeats(*shape, out=mapped)
    seconds, added = with_peak(default_fit, mapped)
    return [shape, f"{seconds:.2g}", f"{added / 1e9:.2f}", f"{mapped.nbytes / 1e9:.1f}"]


def saving(path):
    fitting, model = timed(default_fit, HEARTBEATS.curves())
    seconds, _ = timed(model.save, path)
    return [f"{seconds / fitting:.2f}", f"{path.stat().st_size / 1e6:.0f}"]


def beside_the_exact_fit(name, X, k):
    """The exact fit starts from the default fit's centres, so that their clusters correspond."""
    model = default_fit(X, k=k)
    same = {"p": model.p_, "channel_weights": model.channel_weights_}
    exact = fmk.FunctionalKMeans(k, init=model.cluster_centers_, **same).fit(X)
    errors = np.abs(model.transform(X[:500]) / exact.transform(X[:500]) - 1)
    agreement = np.mean(model.labels_ == exact.labels_)
    return [name, model.eigenvalues_.size, f"{agreement:.2%}", f"{np.median(errors):.2%}"]


if __name__ == "__main__":
    print_machine()
    print_table(["beats and points", "seconds", "over the first"], list(scaling()))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print_table(["mapped", "seconds", "GB added", "GB of file"], [from_a_mapped_file(folder)])
        print_table(["save over fit", "model, MB"], [saving(folder / "model.fmk")])
    sets = {name: (WORKLOADS[name].curves(), WORKLOADS[name].k) for name in ("square", "long")}
    sets["4,000 beats of 600 points"] = heartbeats(4_000, 600)[0], HEARTBEATS.k
    rows = [beside_the_exact_fit(name, *own) for name, own in sets.items()]
    print_table(["curves", "components", "same labels", "median error of a distance"], rows)
