"""Loads the build of the C++ kernel that suits this processor."""

import os
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["BUILD", "BUILDS", "core", "load_build"]


def load_build(name: str) -> ModuleType:
    return import_module(f"fmk._core_{name}")


# The plainest module that was built can be loaded safely, and says what this processor can run.
_BUILT = [name for name in ("baseline", "avx2", "avx512") if find_spec(f"fmk._core_{name}")]
if not _BUILT:
    raise ImportError(
        "fmk's compiled module is missing; install fmk with pip, or run `make install`"
    )
BUILDS: list[str] = [name for name in load_build(_BUILT[0]).runnable_builds() if name in _BUILT]
BUILD = os.environ.get("FMK_ISA", "").lower() or BUILDS[0]
if BUILD not in BUILDS:
    raise ImportError(
        f"FMK_ISA={BUILD!r} is not a build that this machine can run; "
        f"unset it, or choose from {BUILDS}"
    )

if TYPE_CHECKING:
    from .. import _core as core
else:
    core = load_build(BUILD)
