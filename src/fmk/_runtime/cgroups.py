"""The limits of Linux's control groups, versions 1 and 2. Every group above a process binds it."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The limit, the use, and the prefix in memory.stat that includes the groups below.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
_CPU_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def free_bytes() -> float:
    """The kernel gives up its cache of files before it kills, so that counts as free."""
    free = math.inf
    for group in _groups("memory"):
        for limit, used, prefix in _MEMORY_FILES:
            if room := _numbers(group / limit):
                words = _words(group / "memory.stat")
                stat = dict(zip(words[::2], words[1::2], strict=False))
                cache = sum(int(stat.get(f"{prefix}{age}active_file", 0)) for age in ("", "in"))
                free = min(free, room[0] - max(sum(_numbers(group / used)) - cache, 0))
    return free


def cpu_quota() -> float:
    """Return the tightest quota, in cores."""
    pairs = (
        _numbers(*(g / name for name in names)) for g in _groups("cpu") for names in _CPU_FILES
    )
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)


def _groups(controller: str) -> Iterator[Path]:
    """In a container, the mount is the container's own group, and longer paths may not exist."""
    with suppress(OSError, ValueError):
        for line in os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                root = _MOUNT / controller if controllers else _MOUNT
                yield from (root / group for group in (own, *own.parents))


def _numbers(*paths: Path) -> list[int]:
    """ "max" and -1 stand for no limit, and are left out."""
    return [int(word) for path in paths for word in _words(path) if word.isdecimal()]


def _words(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text().split()
    return []
