"""How much memory is left."""

import sys

import psutil

# The most bytes that are spent to save time.
_MOST_OPTIONAL = 2**30


def available_bytes() -> float:
    available = float(psutil.virtual_memory().available)
    if sys.platform != "win32":
        import resource

        # Only Linux reports the size of a process's data.
        for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                used = getattr(psutil.Process().memory_info(), field, 0)
                available = min(available, limit - used)
    return max(available, 0)


def is_affordable(n_values: float) -> bool:
    """Whether to hold so many float64 values, where holding them saves time but is not needed."""
    return 8 * n_values <= min(_MOST_OPTIONAL, available_bytes() / 3)
