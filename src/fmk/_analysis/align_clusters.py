"""Takes curves on any grid to an even one, aligns each cluster there, and comes back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._data.grid import is_uneven
from .._runtime.threads import spans
from .._runtime.types import Array, Floats, Progress
from .._runtime.warn import ClusterWarning, warn
from .alignment import Aligner, evaluated, linearly_at
from .smoothing import Smoother

# A template is made from at most so many curves. The others are then aligned to it, in blocks of
# that size.
_MOST_IN_TEMPLATE = 2000
# An uneven grid is replaced by an even one with its finest step, or with this many times its
# points.
_MOST_REFINEMENT = 4
# So many curves are enough to choose the smoothing, and to tell a pattern from noise.
_FEW = 64
# A warning names `max_shift` once it holds back more than this share of a cluster.
_MANY_HELD = 0.04
# A template is clearly sharper than another if it has this many times its variance.
_SHARPER = 1.02
# A template that explains this share of the curves' variance is beyond doubt. Otherwise it must
# explain this many times as much as the template of noise does.
_CONVINCING, _BEYOND_NOISE = 0.7, 1.25


@dataclass(frozen=True)
class AlignmentSettings:
    method: str
    max_shift: float | None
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
    recordings: Recordings,
    members: Array,
    settings: AlignmentSettings,
    name: str,
    progress: Progress,
) -> Iterator[tuple[Array, Floats]]:
    """Yield some members at a time, and for each the times at which it matches the grid's.

    `name` is what a warning calls the cluster.
    """
    times, duration = recordings.times, recordings.times[-1]
    wanted = min(round(duration / np.diff(times).min()), _MOST_REFINEMENT * times.size) + 1
    n_points = Aligner.grid_size(settings.method, wanted)
    even, step = np.linspace(0, duration, n_points, retstep=True)
    members = np.random.default_rng(0).permutation(members)
    limits = _usual_range(recordings.compared[members[:_MOST_IN_TEMPLATE]])
    smoother = Smoother.cross_validated(recordings.compared[members[:_FEW]].clip(*limits))

    def on_even_grid(some: Array) -> Floats:
        at = even * recordings.stretches[some, np.newaxis] if settings.method == "warp" else even
        return recordings.read(
            smoother(recordings.compared[some].clip(*limits)), np.arange(len(some)), at
        )

    aligner = template = None
    for span in spans(len(members), _MOST_IN_TEMPLATE):
        curves = on_even_grid(some := members[span])
        if aligner is None or template is None:
            bending = settings.penalty * Aligner.bending_for(curves, smoother.noise_variance)
            limit = duration / 4 if settings.max_shift is None else settings.max_shift
            band, slope = float(limit / step), settings.max_slope
            aligner = Aligner(settings.method, n_points, band, slope, bending, recordings.n_threads)
            found = aligner.fit(curves, settings.n_rounds, progress)
            if settings.max_shift is None:
                aligner, found = _with_room_enough(aligner, found, curves, settings.n_rounds)
            template, displacements, n_held = found
            if _is_noise(aligner, curves, template, settings.n_rounds):
                _warn_of_noise(name)
            elif n_held > _MANY_HELD * len(curves):
                _warn_of_held(name, n_held / len(curves))
        else:
            displacements = aligner.displacements(curves, template)
        if settings.method == "shift":
            yield some, times + step * displacements
        else:
            warps = (times + step * linearly_at(displacements, times / step)).clip(0, duration)
            yield some, warps * recordings.stretches[some, np.newaxis]


def _with_room_enough(
    aligner: Aligner, found: tuple[Floats, Floats, int], curves: Floats, n_rounds: int
) -> tuple[Aligner, tuple[Floats, Floats, int]]:
    """Lift the default limit if it holds curves back from a clearly sharper template.

    Otherwise it stays, since a curve that may move anywhere can match the wrong peak.
    """
    if not found[2]:
        return aligner, found
    free = replace(aligner, band=float(aligner.n_points - 1))
    unlimited = free.fit(curves, n_rounds, lambda _: None)
    is_sharper = unlimited[0].var(axis=1).sum() > _SHARPER * found[0].var(axis=1).sum()
    return (free, unlimited) if is_sharper else (aligner, found)


def _usual_range(curves: Floats) -> tuple[Floats, Floats]:
    """Each channel's limits, beyond which one wild value would drown all the other curves."""
    low = np.quantile(curves.min(axis=2), 0.1, axis=0, method="higher")[:, np.newaxis]
    high = np.quantile(curves.max(axis=2), 0.9, axis=0, method="lower")[:, np.newaxis]
    room = np.where(high > low, high - low, np.inf)
    return low - room, high + room


def _is_noise(aligner: Aligner, curves: Floats, template: Floats, n_rounds: int) -> bool:
    """Whether aligning has made up the template, as it does from any smooth noise.

    Noise with the curves' own spectra comes from giving them random phases (Theiler and others,
    1992).
    """
    height, few = template.var(axis=1).sum(), curves[:_FEW]
    is_sharper = height > 2 * curves.mean(axis=0).var(axis=1).sum()
    if (
        len(curves) < 8
        or not is_sharper
        or height > _CONVINCING * curves.var(axis=2).mean(axis=0).sum()
    ):
        return False
    spectra = np.fft.rfft(few)
    turns = np.random.default_rng(0).random((len(few), 1, spectra.shape[2]))
    turns[:, :, 0] = 0  # each curve keeps its level
    noise = np.fft.irfft(spectra * np.exp(2j * np.pi * turns), few.shape[2])
    real, made_up = (aligner.fit(one, n_rounds, lambda _: None)[0] for one in (few, noise))
    return bool(real.var(axis=1).sum() < _BEYOND_NOISE * made_up.var(axis=1).sum())


def _warn_of_noise(name: str) -> None:
    warn(
        f"{name} share no pattern beyond what aligning makes of any smooth noise, so their "
        "template may be an artefact; use their plain mean, or lower max_shift",
        ClusterWarning,
    )


def _warn_of_held(name: str, share: float) -> None:
    warn(
        f"max_shift holds back {share:.0%} of {name}, which would match better if they moved "
        "further; raise max_shift, unless that limit is what you mean"
    )
