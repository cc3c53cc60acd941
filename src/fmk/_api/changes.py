"""What becomes of a parameter that is changed after the fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._data.grid import same_grid
from .._data.layout import Layout
from .._read.grid import read_grid
from .._read.layouts import is_channels_first


def changed_parameters(
    fitted: Mapping[str, Any], estimator: object, names: Sequence[str]
) -> list[str]:
    """Those that differ from the fit's. Setting one to the value that was chosen is no change."""
    now = vars(estimator)
    return [
        name
        for name in names
        if now[name] is not fitted[name]
        and not _is_equal(now[name], fitted[name])
        and not (f"{name}_" in now and _is_equal(now[name], now[f"{name}_"]))
    ]


def _is_equal(one: Any, other: Any) -> bool:
    try:
        return bool(np.array_equal(np.asarray(one, object), np.asarray(other, object)))
    except (TypeError, ValueError):
        return False


def require_same_reading(changed: Sequence[str], estimator: Any, layout: Layout) -> None:
    """Curves that were read by another grid or axis than the fit's would be measured wrongly."""
    for name in changed:
        if name == "channel_axis":
            is_same = is_channels_first(estimator.channel_axis) == layout.channels_first
            is_same |= len(layout.shape) == 1
        else:
            is_same = estimator.grid is None or same_grid(
                layout.grid, read_grid(estimator.grid).values
            )
        if not is_same:
            raise ValueError(
                f"{name} has changed since the fit, but this model's clusters belong to the old "
                "one; set it back, or fit afresh with warm_start=False"
            )
