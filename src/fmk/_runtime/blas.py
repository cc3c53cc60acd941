"""Holds BLAS to one thread while fmk spreads fixed blocks over its own.

So no result depends on the thread count, and no BLAS thread is left spinning against the kernel.
"""

import os
import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controllers() -> tuple[Any, Any]:
    """The libraries whose limit holds for the whole process, and those where it is per thread."""
    blas = ThreadpoolController().select(user_api="blas")
    shared: list[str] = []
    own: list[str] = []
    for library in blas.info():
        per_thread = library["internal_api"] == "mkl" or library.get("threading_layer") == "openmp"
        (own if per_thread else shared).append(library["filepath"])
    return blas.select(filepath=shared), blas.select(filepath=own)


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
                self._shared_limit = shared.limit(limits=1)
                _hand_over(shared)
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
        self._shared_limit.restore_original_limits()
        _hand_over(_controllers()[0])


def _hand_over(controller: Any) -> None:
    """threadpoolctl 3.8 ignores other threads until the last to set a limit leaves a `with`."""
    with controller.limit(limits=None):
        pass


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.after_fork)
