"""How fmk compiles with Numba. Only modules that are imported on first use may import this."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    """Compile without the GIL, and cache the code wherever a cache can be written."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):
        compiled.enable_caching()
    return cast(Function, compiled)
