"""How fmk compiles with Numba. Only modules that are imported on first use may import this."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def inner(function: Function) -> Function:
    """For a function that only compiled code calls. It is cached as part of its callers."""
    return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def jit(function: Function) -> Function:
    """Compile without the GIL, and cache the code wherever a cache works."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Cached(function))


class _Cached:
    """Numba lets a full disk or a damaged cache file fail the call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._compiled = function, cast(Any, inner(function))
        with suppress(RuntimeError, OSError):
            self._compiled.enable_caching()

    @property
    def stats(self) -> Any:
        return self._compiled.stats

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._compiled(*arguments)
        except Exception:  # unpickling can raise anything, and a true fault will come again
            with suppress(Exception):
                self._compiled.recompile()  # which clears the cache, for the next process
            self._compiled = inner(self._function)
            return self._compiled(*arguments)
