"""A costly value that is computed only if it is needed."""

import os
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .blas import serial_blas

Value = TypeVar("Value", covariant=True)


class Lazy(Generic[Value]):
    """Computes its value on first use, and then lets go of whatever that took."""

    def __init__(self, compute: Callable[[], Value]) -> None:
        self._compute: Callable[[], Value] | None = compute
        self._locks: dict[int, threading.Lock] = {}

    @staticmethod
    def known(value: Any) -> "Lazy[Any]":
        """Wrap a value that has been computed already."""
        return Lazy(lambda: value)

    def get(self) -> Value:
        if self._compute is not None:
            # A lock for each process, since a fork may copy one that is held.
            with self._locks.setdefault(os.getpid(), threading.Lock()), serial_blas():
                if self._compute is not None:
                    self._value, self._compute = self._compute(), None
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy.known, (self.get(),)
