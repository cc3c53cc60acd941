"""Refuses work that cannot fit, before anything is allocated."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from . import cgroups

# In bytes: needs that are too small to be worth checking, and the most that is spent to save time.
_ALWAYS_FITS = 64 * 2**20
_SMALL = 16 * 2**20
_MOST_OPTIONAL = 2**30
_SIZE = re.compile(r"\w+:\s+\d+ kB")


def require_memory(n_values: float, purpose: str, mend: str) -> None:
    """Raise MemoryError unless `n_values` more float64 values fit."""
    needed = 8 * n_values
    if needed > _ALWAYS_FITS and needed > (available := _available_bytes()):
        raise MemoryError(
            f"{purpose} needs about {needed / 1e9:,.2f} GB, and only "
            f"{max(available, 0) / 1e9:,.2f} GB of memory is available; {mend}"
        )


def is_affordable(n_values: float) -> bool:
    """Whether to hold so many float64 values, where holding them saves time but is not needed."""
    needed = 8 * n_values
    return needed <= _SMALL or needed <= min(_MOST_OPTIONAL, _available_bytes() / 3)


def require_room_for_matrix(n_rows: int, n_columns: int) -> None:
    purpose = f"a matrix of {n_rows:,} x {n_columns:,}"
    require_memory(n_rows * n_columns, purpose, "pass fewer curves at a time")


def _available_bytes() -> float:
    limits = [cgroups.free_bytes()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    if sys.platform == "linux":
        with suppress(OSError, KeyError):
            limits.extend(_linux_limits())
    return min(limits)


def _linux_limits() -> list[int]:
    import resource

    system, process = _sizes("/proc/meminfo"), _sizes("/proc/self/status")
    limits = [system["MemAvailable"] + system["SwapFree"]]
    for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        cap = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            limits.append(cap - process.get(used, 0))
    return limits


def _sizes(path: str) -> dict[str, int]:
    # The process's name is in there too, cut off at any byte, and so it may be no valid text.
    text = Path(path).read_bytes().decode("ascii", "replace")
    lines = (line.split() for line in text.split("\n") if _SIZE.fullmatch(line))
    return {words[0].rstrip(":"): 1024 * int(words[1]) for words in lines}
