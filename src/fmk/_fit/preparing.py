"""The first stages of a fit: normalise, draw the sample, fill its gaps, and screen it."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.curves import Curves, Source
from .._data.layout import Layout
from .._data.ragged import has_unequal_lengths
from .._data.sample import Sample
from .._data.transformed import Step, step_rows
from .._model.model import Model
from .._outliers.screen import screen
from .._runtime.blas import serial_blas
from .._runtime.types import Array
from .._steps.gaps import GapFiller, gappy_positions
from .._steps.imputation import imputation_sample_size, learn_imputer, roughly_filled
from .._steps.normalize import Normalizer
from .._steps.representation import Representation
from .._steps.shape_draw import draw_shape
from .plan import Plan
from .worst import worst


@dataclass(frozen=True)
class Prepared:
    sample: Sample
    """Of the curves as they were given."""
    sample_size: int
    representations: dict[str, Representation]
    """One for each candidate kind of features."""
    normalize: str | None
    allows_gaps: bool
    has_gaps: bool
    suspects: Array
    """The positions of the sampled curves that the screen has caught. Empty without `trim`."""

    @property
    def raw(self) -> Source:
        return self.sample.source

    def screened(self) -> dict[str, Representation]:
        return {name: one.without(self.suspects) for name, one in self.representations.items()}

    def normalizer(self, features: str) -> Normalizer | None:
        return _normalizer(self.normalize, self.raw.layout, features)

    def with_steps(self, model: Model) -> Model:
        """Put the steps that prepared the curves before those of a model of the prepared ones."""
        normalizer = self.normalizer(model.features_name)
        steps: list[Step] = [normalizer] if normalizer else []
        if self.allows_gaps:
            steps.append(GapFiller.towards(model.centres, normalizer))
        return replace(model, steps=(*steps, *model.steps))


@serial_blas
def prepare(curves: Source, plan: Plan) -> Prepared:
    """`plan` is the one with the most clusters, of those that are going to be fitted."""
    is_ragged = plan.features != "values" and has_unequal_lengths(curves)
    candidates = plan.candidate_features(curves.layout, is_ragged)
    allows_gaps = plan.allows_gaps and candidates == ("values",)
    has_gaps = allows_gaps and curves.reduce(_has_gaps, max, step_rows(curves.layout))
    if plan.trim or plan.k_candidates:
        plan.require_enough(curves)
    size = plan.sample_size(curves)
    sample = Sample.draw(curves, plan.seed, size)

    def complete(features: str) -> Sample:
        normalizer = _normalizer(plan.normalize, curves.layout, features)
        normalized = sample.through(normalizer) if normalizer else sample
        return (
            normalized.through(_imputer(normalized, normalizer, plan)) if has_gaps else normalized
        )

    completed = {features: complete(features) for features in candidates}
    suspects = np.empty(0, np.intp)
    if plan.trim:
        first = completed[candidates[0]]
        suspects = first.positions(size)[_is_suspect(first.curves(size), plan)]
    representations = {name: Representation.of(one) for name, one in completed.items()}
    if "shape" in candidates:
        shape = plan.shape or draw_shape(
            completed["shape"].without(suspects), plan.distance.channel_weights, is_ragged
        )
        representations["shape"] = Representation.of(completed["shape"], shape)
    return Prepared(sample, size, representations, plan.normalize, allows_gaps, has_gaps, suspects)


def _normalizer(kind: str | None, layout: Layout, features: str) -> Normalizer | None:
    if kind is None:
        return None
    return (
        Normalizer(kind, np.empty(0)) if features == "shape" else Normalizer.on_grid(kind, layout)
    )


def _has_gaps(block: Curves) -> bool:
    return bool(gappy_positions(block).size)


def _imputer(sample: Sample, normalizer: Normalizer | None, plan: Plan) -> GapFiller:
    curves = sample.curves(imputation_sample_size(sample.source.layout))
    if plan.trim:  # one broken curve would spoil the filling of all the others
        curves = curves.take(np.flatnonzero(~_is_suspect(roughly_filled(curves, normalizer), plan)))
    return learn_imputer(curves, normalizer)


def _is_suspect(curves: Curves, plan: Plan) -> Array:
    return worst(screen(curves, plan.active_channels(curves.layout), plan.seed), curves, plan)
