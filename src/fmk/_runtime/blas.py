"""Holds BLAS to one thread while fmk spreads fixed blocks over its own.

So no result depends on the thread count, and no BLAS thread is left spinning against the kernel.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import OpenBLASController, ThreadpoolController

# OpenBLAS has one limit for the whole process. Whichever call ends undoes the latest change, so
# the limit holds until all the calls that overlap have ended.
_lock = threading.Lock()
_limits: list[Any] = []


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """For each public entry that uses BLAS. threadpoolctl heeds one thread, until it is cleared."""
    with _lock:
        OpenBLASController.clear_controlling_thread(force=True)
        _limits.append(_blas().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            OpenBLASController.clear_controlling_thread(force=True)
            _limits.pop().restore_original_limits()
            OpenBLASController.clear_controlling_thread(force=True)
