"""Loads the build of the C++ kernel that suits this processor."""

import os
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["BUILD", "BUILDS", "core", "load_build"]

# A processor that runs one of these also runs those after it.
_BEST_FIRST = ("avx512", "avx2", "baseline")
_REINSTALL = "install fmk again with FMK_BUILDS=all in the environment, and pip's --no-cache-dir"


def load_build(name: str) -> ModuleType:
    return import_module(f"fmk._core_{name}")


def _installed_builds() -> list[str]:
    installed = [name for name in _BEST_FIRST if find_spec(f"fmk._core_{name}")]
    if not (installed and find_spec("fmk._processor")):
        raise ImportError(
            "fmk's compiled module is missing; install fmk with pip, or run `make install`"
        )
    return installed


def usable_builds(installed: Sequence[str], best_runnable: str) -> list[str]:
    runnable = _BEST_FIRST[_BEST_FIRST.index(best_runnable) :]
    if usable := [name for name in runnable if name in installed]:
        return usable
    raise ImportError(
        f"this copy of fmk was built for processors with {installed[-1].upper()}, which this one "
        f"lacks; {_REINSTALL}"
    )


def chosen_build(wanted: str, usable: Sequence[str]) -> str:
    """`wanted` is the value of FMK_ISA."""
    if wanted and wanted not in usable:
        raise ImportError(
            f"FMK_ISA={wanted!r} is not a build that this install and this machine have; unset it, "
            f"choose from {list(usable)}, or {_REINSTALL}"
        )
    return wanted or usable[0]


BUILDS = usable_builds(_installed_builds(), import_module("fmk._processor").best_build)
BUILD = chosen_build(os.environ.get("FMK_ISA", "").lower(), BUILDS)

if TYPE_CHECKING:
    from .. import _core as core
else:
    core = load_build(BUILD)
