"""How much memory is left."""

import sys

import psutil

# The most bytes that are spent to save time.
_MOST_OPTIONAL = 2**30


def available_bytes() -> float:
    available = float(psutil.virtual_memory().available)
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            available = min(available, limit - psutil.Process().memory_info().vms)
    return max(available, 0)


def is_affordable(n_values: float) -> bool:
    """Whether to hold so many float64 values, where holding them saves time but is not needed."""
    return 8 * n_values <= min(_MOST_OPTIONAL, available_bytes() / 3)
