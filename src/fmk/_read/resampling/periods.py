"""Cuts long series into days or weeks by the local clock."""

import numpy as np

from ..._data.grid import time_kind
from ..._runtime.types import Array

PERIODS = ("D", "W")
# NumPy counts days from a Thursday, and a week begins on a Monday.
_FIRST_MONDAY = np.datetime64("1970-01-05")


def period_starts(local_times: Array, period: str, name: str) -> Array:
    """The date on which each time's day or week begins."""
    if time_kind(local_times) != "datetimes":
        raise ValueError(
            f"period needs dates, but {name} holds {time_kind(local_times)}; convert it, as with "
            "pd.to_datetime"
        )
    days = local_times.astype("M8[D]")
    if period == "D":
        return days
    return np.asarray(days - (days - _FIRST_MONDAY) % np.timedelta64(7, "D"))
