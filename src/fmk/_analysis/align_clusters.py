"""Takes curves on any grid to an even one, aligns each cluster there, and comes back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.grid import is_uneven
from .._runtime.threads import spans
from .._runtime.types import Array, Floats, Progress
from .alignment import Aligner, evaluated, linearly_at
from .smoothing import Smoother

# A template is made from at most so many curves. The others are then aligned to it, in blocks of
# that size.
_MOST_IN_TEMPLATE = 2000
# An uneven grid is replaced by an even one with its finest step, or with this many times its
# points.
_MOST_REFINEMENT = 4


class AlignmentSettings(NamedTuple):
    method: str
    max_shift: float
    max_slope: float
    penalty: float
    n_rounds: int


@dataclass(frozen=True)
class Recordings:
    """Complete curves, with the shape (curves, channels, points)."""

    values: Floats
    compared: Floats
    """The same, normalised and weighted as they are to be compared."""
    times: Floats
    """Ascending from 0."""
    stretches: Floats
    """For each curve, its own duration as a share of the grid's. Its end is held after that."""
    n_threads: int

    def read(self, values: Floats, members: Array, times: Floats) -> Floats:
        """The members' `values` at these times, of which there may be a row for each."""
        if is_uneven(self.times, tolerance=1 + 1e-9):
            points = np.interp(times, self.times, np.arange(self.times.size))
        else:
            points = times * ((self.times.size - 1) / self.times[-1])
        return evaluated(values[members], points, self.n_threads)


def align_cluster(
    recordings: Recordings, members: Array, settings: AlignmentSettings, progress: Progress
) -> Iterator[tuple[Array, Floats]]:
    """Yield some members at a time, and for each the times at which it matches the grid's."""
    times, duration = recordings.times, recordings.times[-1]
    wanted = min(round(duration / np.diff(times).min()), _MOST_REFINEMENT * times.size) + 1
    n_points = Aligner.grid_size(settings.method, wanted)
    even, step = np.linspace(0, duration, n_points, retstep=True)
    members = np.random.default_rng(0).permutation(members)
    smoother = Smoother.cross_validated(recordings.compared[members[:64]])

    def on_even_grid(some: Array) -> Floats:
        at = even * recordings.stretches[some, np.newaxis] if settings.method == "warp" else even
        return recordings.read(smoother(recordings.compared[some]), np.arange(len(some)), at)

    aligner = template = None
    for span in spans(len(members), _MOST_IN_TEMPLATE):
        curves = on_even_grid(some := members[span])
        if aligner is None or template is None:
            bending = settings.penalty * Aligner.bending_for(curves, smoother.noise_variance)
            band, slope = float(settings.max_shift / step), settings.max_slope
            aligner = Aligner(settings.method, n_points, band, slope, bending, recordings.n_threads)
            template, displacements = aligner.fit(curves, settings.n_rounds, progress)
        else:
            displacements = aligner.displacements(curves, template)
        if settings.method == "shift":
            yield some, times + step * displacements
        else:
            warps = (times + step * linearly_at(displacements, times / step)).clip(0, duration)
            yield some, warps * recordings.stretches[some, np.newaxis]
