"""Holds BLAS to one thread while fmk spreads fixed blocks over its own.

So no result depends on the thread count, and no BLAS thread is left spinning against the kernel.
"""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator, contextmanager
from functools import cache
from typing import Any

import threadpoolctl
from threadpoolctl import ThreadpoolController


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


class _SerialBlas(ContextDecorator):
    """The first thread in sets the process-wide limit, and the last one out lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._own_limits: dict[int, list[Any]] = {}
        self._shared_limit: Any = None

    @property
    def is_held(self) -> bool:
        return threading.get_ident() in self._own_limits

    def __enter__(self) -> None:
        with self._lock:
            shared, own = _controllers()
            if not self._own_limits:
                with _in_control():
                    self._shared_limit = shared.limit(limits=1)
            self._own_limits.setdefault(threading.get_ident(), []).append(own.limit(limits=1))

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            limits = self._own_limits[threading.get_ident()]
            limits.pop().restore_original_limits()
            if not limits:
                del self._own_limits[threading.get_ident()]
            if not self._own_limits:
                self._lift()

    def after_fork(self) -> None:
        """The other threads that were inside do not exist in the child."""
        self._lock = threading.Lock()
        if self._own_limits and not self.is_held:
            self._own_limits.clear()
            self._lift()

    def _lift(self) -> None:
        # A limit that another thread has set meanwhile is the newer wish, and stays.
        if all(library["num_threads"] in (1, None) for library in _controllers()[0].info()):
            with _in_control():
                self._shared_limit.restore_original_limits()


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
