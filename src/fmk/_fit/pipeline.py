"""The sequence of every fit, in memory and on Dask: screen, features, distance, search."""

from collections.abc import Iterator, Sequence

from .._features.draw import draw_shape
from .._features.values import Values
from .._input.curves import Source
from .._runtime.blas import serial_blas
from .diagnosis import diagnosed
from .model import Features, Model
from .plan import Plan
from .training import Training
from .trimming import Trimmer


@serial_blas  # its steps ask too, and setting the limit once is cheaper
def fit(curves: Source, plan: Plan) -> Model:
    return next(fit_each(curves, [plan]))


def fit_each(curves: Source, plans: Sequence[Plan]) -> Iterator[Model]:
    """The plans may differ in k, p and metric. They share the rest, and any p that is chosen."""
    trimmer = Trimmer(curves, plans) if plans[0].trim else None
    features = _features(trimmer.screened() if trimmer else curves, plans[0])
    training = Training.of(curves, features)
    models = trimmer.fit_each(training) if trimmer else training.fit_each(plans)
    return diagnosed(models, curves, plans)


def _features(curves: Source, plan: Plan) -> Features:
    if plan.distance.features == "values":
        return Values(curves.layout)
    return draw_shape(curves, plan.distance.channel_weights, plan.seed)
