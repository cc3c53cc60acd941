"""Takes subjects in any of the forms that a mixture accepts."""

from dataclasses import replace
from typing import Any

from .._data.grid import same_grid
from .._data.layout import Layout
from .._read.grid import read_grid
from .._read.layouts import is_channels_first
from .._read.read import in_memory, read_like, read_training
from .._read.times import Times, require_comparable
from .._read.visits import Trajectories, by_channel, checked, irregular_visits, visits_on_grid
from .._runtime.types import GridLike
from .model import TrajectoryFit


def read_visits(X: Any, grid: GridLike, channel_axis: int) -> tuple[Trajectories, Layout | None]:
    """The subjects, and their layout if they came as curves on a grid."""
    if (visits := _own_visits(X)) is not None:
        return visits, None
    curves = in_memory(read_training(X, grid, channel_axis, 1))
    return visits_on_grid(curves), curves.layout


def read_new_visits(X: Any, fit: TrajectoryFit, grid: GridLike, channel_axis: int) -> Trajectories:
    model = fit.model
    if (visits := _own_visits(X)) is None:
        if fit.layout is not None and _is_read_as(fit.layout, grid, channel_axis):
            visits = visits_on_grid(in_memory(read_like(X, fit.layout, "TrajectoryMixture")))
        else:
            visits, layout = read_visits(X, grid, channel_axis)
            if fit.layout is None and grid is None and layout and layout.own_grid is None:
                raise ValueError(
                    "X is an array, which has no times, and the model was fitted on visits; pass "
                    "the result of fmk.trajectories, or give the model a grid with set_params"
                )
    require_comparable(
        Times(visits.times[:0], frozenset([visits.zone or ""])),
        Times(visits.times[:0], frozenset([model.zone or ""])),
    )
    if (n_channels := by_channel(visits).shape[1]) != model.n_channels:
        raise ValueError(
            f"the subjects have {n_channels} channel(s), but the model has {model.n_channels}"
            + (f": {list(model.names)}" if model.names else "")
            + "; name those as values"
        )
    if not (visits.names and model.names) or visits.names == model.names:
        return visits
    if sorted(visits.names) != sorted(model.names):
        raise ValueError(
            f"the subjects have the columns {list(visits.names)}, but the model was fitted on "
            f"{list(model.names)}; name those as values, or rename these"
        )
    order = [visits.names.index(name) for name in model.names]
    return replace(visits, values=visits.values[:, order], names=model.names)


def _is_read_as(layout: Layout, grid: GridLike, channel_axis: int) -> bool:
    """Whether the parameters still say what they did when the training curves were read."""
    has_same_axis = (
        len(layout.shape) == 1 or is_channels_first(channel_axis) == layout.channels_first
    )
    return has_same_axis and (grid is None or same_grid(layout.grid, read_grid(grid).values))


def _own_visits(X: Any) -> Trajectories | None:
    return checked(X) if isinstance(X, Trajectories) else irregular_visits(X)
