"""The sequence of every fit: screen, choose, take features, then measure and search."""

from collections.abc import Iterator, Sequence

from .._data.curves import Source
from .._data.sample import Sample
from .._model.fit import Fit
from .._runtime.blas import serial_blas
from .._steps.shape_draw import draw_shape
from .diagnoses import with_diagnoses
from .plan import Plan
from .training import Training
from .trimming import Trimmer


@serial_blas  # its steps ask too, and setting the limit once is cheaper
def fit(curves: Source, plan: Plan) -> Fit:
    return next(fit_each(curves, [plan]))


def fit_each(curves: Source, plans: Sequence[Plan]) -> Iterator[Fit]:
    """The plans may differ in k, p and the metric. They share the rest, and any p that is chosen."""
    first = max(plans, key=lambda plan: plan.n_clusters)
    trimmer = Trimmer(curves, first) if first.trim else None
    sample = Sample(trimmer.screened() if trimmer else curves, first.seed)
    shape = None
    if first.features == "shape":
        shape = draw_shape(sample, first.distance.channel_weights, first.seed)
    training = Training.on(curves, shape)
    fits = trimmer.fit_each(training, plans) if trimmer else training.fit_each(plans)
    return with_diagnoses(fits, sample, plans)
