"""Holds BLAS to one thread while fmk spreads fixed blocks over its own.

So no result depends on the thread count, and no BLAS thread is left spinning against the kernel.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, ParamSpec, TypeVar

import threadpoolctl
from threadpoolctl import ThreadpoolController

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@cache
def _controllers() -> tuple[Any, Any]:
    """The libraries whose limit holds for the whole process, and those where it is per thread."""
    blas = ThreadpoolController().select(user_api="blas")
    shared: list[str] = []
    own: list[str] = []
    for library in blas.info():
        per_thread = library.get("threading_layer") == "openmp"
        if library["internal_api"] == "mkl":
            per_thread = _is_per_thread(blas.select(filepath=library["filepath"]))
        (own if per_thread else shared).append(library["filepath"])
    return blas.select(filepath=shared), blas.select(filepath=own)


def _is_per_thread(library: Any) -> bool:
    """threadpoolctl sets MKL's limit for the whole process before its version 3.7."""
    before = library.info()[0]["num_threads"]
    with ThreadPoolExecutor(1) as other:
        limit = other.submit(library.limit, limits=2 if before == 1 else 1).result()
        is_unchanged = library.info()[0]["num_threads"] == before
        other.submit(limit.restore_original_limits).result()
    return bool(is_unchanged)


class _SerialBlas:
    """A decorator. The first thread in sets the process-wide limit, and the last one out lifts it.

    Ctrl-C can land between any two statements. So each old limit is written down before it is
    changed, and leaving can safely be tried twice. A context manager could not promise that.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # The libraries and their old limits: for the process, and for each thread that is inside.
        self._shared_limits: list[tuple[Any, int]] = []
        self._own_limits: dict[int, list[tuple[Any, int]]] = {}

    @property
    def is_held(self) -> bool:
        return threading.get_ident() in self._own_limits

    def __call__(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def with_serial_blas(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if self.is_held:
                return function(*args, **kwargs)
            try:
                self._enter()
                return function(*args, **kwargs)
            finally:
                try:
                    self._leave()
                except BaseException:
                    self._leave()
                    raise

        return with_serial_blas

    def after_fork(self) -> None:
        """The other threads that were inside do not exist in the child."""
        self._lock = threading.Lock()
        if self._own_limits and not self.is_held:
            self._own_limits.clear()
            self._leave()

    def _enter(self) -> None:
        with self._lock:
            shared, own = _controllers()
            is_first = not self._own_limits
            self._own_limits[threading.get_ident()] = own_limits = _limits_of(own)
            if is_first:
                self._shared_limits = _limits_of(shared)
                with _in_control():
                    for library, _ in self._shared_limits:
                        library.set_num_threads(1)
            for library, _ in own_limits:
                library.set_num_threads(1)

    def _leave(self) -> None:
        with self._lock:
            for library, limit in self._own_limits.get(threading.get_ident(), []):
                library.set_num_threads(limit)
            self._own_limits.pop(threading.get_ident(), None)
            if self._own_limits:
                return
            with _in_control():
                for library, limit in self._shared_limits:
                    # A limit that another thread has set meanwhile is the newer wish, and stays.
                    if library.num_threads == 1:
                        library.set_num_threads(limit)
            self._shared_limits = []


def _limits_of(controller: Any) -> list[tuple[Any, int]]:
    limits = [(library, library.num_threads) for library in controller.lib_controllers]
    return [(library, limit) for library, limit in limits if limit is not None]


@contextmanager
def _in_control() -> Iterator[None]:
    """From version 3.8, threadpoolctl lets one thread set OpenBLAS's limit, and ignores others."""
    release = getattr(threadpoolctl.OpenBLASController, "clear_controlling_thread", lambda _: None)
    release(True)
    yield
    release(True)


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.after_fork)
