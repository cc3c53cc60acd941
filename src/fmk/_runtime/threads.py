"""Threads for the NumPy and Numba stages."""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from joblib import cpu_count

from . import cgroups
from .blas import serial_blas
from .checks import whole_number

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 1024
_kept = threading.local()


def thread_count(n_threads: int | None) -> int:
    """Resolve None from the affinity mask, the control groups' quota and OMP_NUM_THREADS."""
    if n_threads is not None:
        return min(whole_number("n_threads", n_threads, otherwise="None"), _MOST_THREADS)
    available = _usable_cores(len(os.sched_getaffinity(0)) if sys.platform == "linux" else 0)
    wanted = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(available, int(wanted)) if wanted.isdecimal() and int(wanted) > 0 else available


@cache
def _usable_cores(_affinity: int) -> int:
    """Reading the quota takes a tenth of a small fit, so it is redone only for a new affinity."""
    return math.ceil(min(cpu_count(), cgroups.cpu_quota())) or 1


def map_in_order(
    function: Callable[[Item], Result], items: Sequence[Item], n_threads: int
) -> Iterator[Result]:
    """Like `map`, on threads, with only a few results waiting at any time."""
    if n_threads == 1 or len(items) == 1:
        yield from map(function, items)
        return
    if serial_blas.is_held:
        function = serial_blas(function)
    pending: deque[Future[Result]] = deque()
    kept: dict[int, ThreadPoolExecutor] | None = getattr(_kept, "executors", None)
    executor = (kept or {}).get(n_threads) or ThreadPoolExecutor(n_threads, "fmk")
    try:
        if kept is not None:
            kept[n_threads] = executor
        for item in items:
            pending.append(executor.submit(function, item))
            if len(pending) > n_threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        if kept is None:
            executor.shutdown(cancel_futures=True)
        else:
            wait([future for future in pending if not future.cancel()])


def keeping_threads(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let all the passes of one call share their threads, which end with the call."""

    @wraps(function)
    def with_kept_threads(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        executors: dict[int, ThreadPoolExecutor] = {}
        try:
            _kept.executors = executors
            return function(*args, **kwargs)
        finally:
            _kept.executors = None
            for executor in executors.values():
                executor.shutdown(cancel_futures=True)

    return with_kept_threads


def for_each(function: Callable[[Item], object], items: Sequence[Item], n_threads: int) -> None:
    deque(map_in_order(function, items, n_threads), maxlen=0)


def spans(length: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
