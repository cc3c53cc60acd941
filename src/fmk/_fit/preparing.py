"""The stage that prepares a fit: normalise, draw the sample, fill its gaps, and screen it."""

from dataclasses import dataclass

import numpy as np

from .._data.curves import Curves, Source
from .._data.ragged import has_unequal_lengths
from .._data.sample import Sample
from .._data.transformed import step_rows
from .._outliers.screen import screen
from .._runtime.types import Array
from .._steps.completion import Completion
from .._steps.gaps import gappy_positions
from .._steps.imputation import imputation_sample_size, learn_imputer, roughly_filled
from .._steps.normalize import Normalizer
from .._steps.representation import Representation
from .plan import Plan
from .worst import worst


@dataclass(frozen=True)
class Prepared:
    sample: Sample
    """Of the curves as they were given."""
    sample_size: int
    representations: list[Representation]
    """One for each candidate kind of features."""
    allows_gaps: bool
    has_gaps: bool
    suspects: Array
    """The positions of the sampled curves that the screen has caught. Empty without `trim`."""

    @property
    def raw(self) -> Source:
        return self.sample.source

    def screened(self) -> list[Representation]:
        return [one.without(self.suspects) for one in self.representations]

    def representation_for(self, plan: Plan) -> Representation:
        return next(one for one in self.representations if one.features.name == plan.features.name)


def prepare(curves: Source, plan: Plan) -> Prepared:
    any_length = any(kind.takes_any_length for kind in plan.candidates)
    is_ragged = any_length and has_unequal_lengths(curves)
    kinds = plan.suited_features(curves.layout, is_ragged)
    allows_gaps = plan.allows_gaps and all(kind.takes_gaps for kind in kinds)
    has_gaps = allows_gaps and curves.reduce(_has_gaps, max, step_rows(curves.layout))
    if plan.trim or plan.k_candidates:
        plan.require_enough(curves)
    size = plan.sample_size(curves)
    sample = Sample.draw(curves, plan.seed, size)

    normalizers = [kind.normalizer(plan.normalize, curves.layout) for kind in kinds]
    completed = [_completed(sample, normalizer, has_gaps, plan) for normalizer in normalizers]
    suspects = np.empty(0, np.intp)
    if plan.trim:
        first = completed[0][0]
        suspects = first.positions(size)[_is_suspect(first.curves(size), plan)]
    representations = []
    for kind, (complete, completion) in zip(kinds, completed, strict=True):
        features = kind.learnt(complete.without(suspects), plan.distance.channel_weights, is_ragged)
        representations.append(Representation.of(complete, features, completion))
    return Prepared(sample, size, representations, allows_gaps, has_gaps, suspects)


def _has_gaps(block: Curves) -> bool:
    return bool(gappy_positions(block).size)


def _completed(
    raw: Sample, normalizer: Normalizer | None, has_gaps: bool, plan: Plan
) -> tuple[Sample, Completion]:
    sample = raw.through(normalizer) if normalizer else raw
    if not has_gaps:
        return sample, Completion(normalizer)
    curves = sample.curves(imputation_sample_size(sample.source.layout))
    if plan.trim:  # one broken curve would spoil the filling of all the others
        curves = curves.take(np.flatnonzero(~_is_suspect(roughly_filled(curves, normalizer), plan)))
    imputer = learn_imputer(curves, normalizer)
    completion = Completion(normalizer, imputer, np.isnan(curves.rows()), raw.source)
    return sample.through(imputer), completion


def _is_suspect(curves: Curves, plan: Plan) -> Array:
    return worst(screen(curves, plan.active_channels(curves.layout), plan.seed), curves, plan)
