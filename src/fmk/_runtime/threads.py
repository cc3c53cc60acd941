"""Threads for the NumPy and Numba stages."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import joblib

from .checks import whole_number

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 1024
# Asking the system takes a tenth of a small fit.
_cpu_count: Callable[[], int] = cache(joblib.cpu_count)


def thread_count(n_threads: int | None) -> int:
    """Resolve None from the affinity mask, the container's quota and OMP_NUM_THREADS."""
    if n_threads is not None:
        return min(whole_number("n_threads", n_threads, otherwise="None"), _MOST_THREADS)
    wanted = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(_cpu_count(), int(wanted)) if wanted.isdecimal() and int(wanted) else _cpu_count()


def on_threads(
    function: Callable[[Item], Result], items: Sequence[Item], n_threads: int
) -> Iterator[Result]:
    """Like `map`. The function must be safe to call twice on an item."""
    if n_threads == 1 or len(items) == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(n_threads, "fmk") as pool:
        try:
            results = pool.map(function, items)
        except RuntimeError:  # no pool takes work once the main thread has returned
            pool.shutdown(cancel_futures=True)
            results = map(function, items)
        yield from results


def for_each(function: Callable[[Item], object], items: Sequence[Item], n_threads: int) -> None:
    for _ in on_threads(function, items, n_threads):
        pass


def spans(length: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
