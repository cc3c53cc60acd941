"""The memory that a fit of a mapped file adds, and how often Dask reads its chunks. Linux only."""

import ctypes
import re
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array as da
import numpy as np

import fmk

from .report import print_machine, print_table, timed
from .workloads import WORKLOADS, P


def private_bytes():
    """Anonymous memory: a file's pages are the system's cache, and can be dropped at any time."""
    return 1024 * int(re.search(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def with_peak(function, *arguments):
    """The seconds that a call takes, and the most private memory that it adds."""
    finished = threading.Event()

    def watch():
        peak = 0
        while not finished.wait(0.002):
            peak = max(peak, private_bytes())
        return peak

    ctypes.CDLL(None).malloc_trim(0)
    before = private_bytes()
    with ThreadPoolExecutor(1) as watcher:
        peak = watcher.submit(watch)
        try:
            seconds, _ = timed(function, *arguments)
        finally:
            finished.set()
    return seconds, peak.result() - before


def from_a_mapped_file(folder):
    work, path = WORKLOADS["huge"], Path(folder) / "curves.npy"
    np.save(path, work.curves())
    mapped = np.load(path, mmap_mode="r")
    for params in ({}, {"trim": "auto"}, {"normalize": "zscore"}):
        model = fmk.FunctionalKMeans(work.k, random_state=0, **params).fit(mapped[:200])
        seconds, added = with_peak(model.fit, mapped)
        yield [params, f"{seconds:.2g}", f"{added / 1e6:.0f}", f"{added / mapped.nbytes:.2f}"]


def from_dask(name):
    work, reads = WORKLOADS[name], []
    X = work.curves()
    lazy = da.from_array(X, (len(X) // 4, *X.shape[1:]))
    counted = lazy.map_blocks(lambda block: reads.append(1) or block, meta=X[:0])
    model = fmk.FunctionalKMeans(work.k, p=P, random_state=0)
    (in_memory, labels), (lazily, lazy_labels) = (timed(model.fit_predict, Y) for Y in (X, counted))
    return [name, len(reads) // 4, f"{lazily / in_memory:.1f}", np.array_equal(labels, lazy_labels)]


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["huge", "seconds", "MB added", "over the file's size"],
            list(from_a_mapped_file(folder)),
        )
    rows = [from_dask(name) for name in ("tall", "overlap", "faint")]
    print_table(["workload", "reads of a chunk", "time over an array's", "same labels"], rows)
