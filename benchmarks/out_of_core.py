"""Dask: a fit on a file larger than the memory that it uses, and the cost on `tall`. Linux only."""

import argparse
import re
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array as da
import numpy as np

import fmk

from .report import in_turn, print_machine, print_table, timed
from .workloads import WORKLOADS

TALL = WORKLOADS["tall"]
CHUNKS = (25_000, -1, -1)


def against_memory():
    X = TALL.curves()
    lazy = da.from_array(X, CHUNKS)
    for name, params in {"10 starts": {}, "one supplied start": {"init": X[: TALL.k]}}.items():
        fits = {
            where: lambda seed, Y=Y, params=params: TALL.model(random_state=seed, **params).fit(Y)
            for where, Y in {"memory": X, "dask": lazy}.items()
        }
        seconds, models = in_turn(fits, 3)
        excess = max(d.inertia_ / m.inertia_ - 1 for m, d in zip(*models.values(), strict=True))
        ratio = seconds["dask"] / seconds["memory"]
        yield [name, *(f"{s:.2f}" for s in seconds.values()), f"{ratio:.1f}x", f"{excess:+.1e}"]


def write_curves(path, gigabytes):
    """Copies of `tall`, each with fresh noise."""
    X, y, _ = fmk.datasets.make_curves(*TALL.shape, TALL.k, random_state=0)
    n_copies, rng = int(np.ceil(gigabytes * 1e9 / X.nbytes)), np.random.default_rng(0)
    with path.open("wb") as file:
        for _ in range(n_copies):
            (X + rng.uniform(-0.02, 0.02, X.shape)).tofile(file)
    return (n_copies * len(X), *X.shape[1:]), np.tile(y, n_copies)


def peak_private_bytes(finished):
    """Anonymous memory: the file's pages are the system's cache, and can be dropped at any time."""
    peak = 0
    while not finished.wait(0.005):
        status = Path("/proc/self/status").read_text()
        peak = max(peak, 1024 * int(re.search(r"RssAnon:\s*(\d+)", status)[1]))
    return peak


def on_disk(folder, gigabytes):
    path = Path(folder) / "curves.f8"
    shape, y = write_curves(path, gigabytes)
    # A slice of the map is a view; from_array would hash and copy the whole file.
    mapped = np.memmap(path, np.float64, "r", shape=shape)
    chunks = da.core.normalize_chunks(CHUNKS, shape)
    lazy = da.map_blocks(
        lambda block_info: mapped[slice(*block_info[None]["array-location"][0])],
        chunks=chunks,
        dtype=float,
    )
    finished = threading.Event()
    with ThreadPoolExecutor(1) as watcher:
        peak = watcher.submit(peak_private_bytes, finished)
        try:
            seconds, model = timed(fmk.FunctionalKMeans(TALL.k, random_state=0).fit, lazy)
        finally:
            finished.set()
    correct = fmk.match_labels(y, model.labels_).accuracy
    sizes = (f"{size / 1e9:.2f}" for size in (mapped.nbytes, peak.result()))
    return [f"{shape[0]:,}", *sizes, f"{seconds:.0f}", model.n_iter_, f"{correct:.4f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=8.0)
    parser.add_argument("--folder", help="where to write the curves; by default a temporary one")
    args = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory(dir=args.folder) as folder:
        header = ["curves", "GB on disk", "peak private GB", "seconds", "iterations", "correct"]
        print_table(header, [on_disk(folder, args.gigabytes)])
    print_table(["tall", "memory, s", "Dask, s", "ratio", "objective"], list(against_memory()))


if __name__ == "__main__":
    main()
