"""The stage that prepares a fit: draw the sample, normalise, set strays aside, and fill gaps."""

from dataclasses import dataclass

import numpy as np

from .._data.curves import Curves, Source, weights_or_ones
from .._data.ragged import has_unequal_lengths
from .._data.sample import Sample
from .._data.subset import subset
from .._data.transformed import step_rows
from .._distance.moments import mean_curve
from .._outliers.neighbours import scores_among_neighbours
from .._outliers.strays import Screen
from .._runtime.native import core
from .._runtime.types import Array
from .._steps.completion import Completion
from .._steps.features import MOST_STORED_VALUES
from .._steps.gaps import gappy_positions
from .._steps.imputation import imputation_sample_size, learn_imputer, roughly_filled
from .._steps.normalize import Normalizer
from .._steps.representation import Representation
from .plan import Plan
from .refusals import require_sound
from .screening import Strays, find_strays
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
    """The positions of the curves that the rounds of `trim` begin without."""
    strays: Strays | None
    """The representations give these a weight of 0. None unless `trim` is "gross"."""

    @property
    def raw(self) -> Source:
        return self.sample.source

    def screened(self) -> list[Representation]:
        return [one.without(self.suspects) for one in self.representations]

    def candidates_for(self, plan: Plan) -> list[Representation]:
        names = [kind.name for kind in plan.candidates]
        return [one for one in self.representations if one.features.name in names]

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
    if type(curves) is Curves and curves.values.size <= MOST_STORED_VALUES:
        curves = curves.with_rows(curves.rows())  # converted once, and not in every pass
    size = plan.sample_size(curves)
    sample = kept = Sample.draw(curves, plan.seed, size)
    normalizers = [kind.normalizer(plan.normalize, curves.layout) for kind in kinds]
    strays = None
    if plan.sets_strays_aside:
        strays = _strays(sample, size, normalizers[0], kinds[-1].takes_any_length, plan)
        kept = sample.without(np.flatnonzero(strays.mask))
        if strays.mask.any() and not allows_gaps:
            mean_curve(subset(curves, np.flatnonzero(strays.mask)))  # refuses what is not finite
    completed = [_completed(kept, normalizer, has_gaps, plan) for normalizer in normalizers]
    suspects = np.empty(0, np.intp)
    if plan.trim:
        first = completed[0][0]
        suspects = first.positions(size)[
            _is_suspect(first.curves(size), plan, size < first.population)
        ]
    require_sound(kept.without(suspects), plan)
    representations = []
    for kind, (complete, completion) in zip(kinds, completed, strict=True):
        features = kind.learnt(complete.without(suspects), plan.distance.channel_weights, is_ragged)
        representations.append(Representation.of(complete, features, completion))
    return Prepared(sample, size, representations, allows_gaps, has_gaps, suspects, strays)


def _strays(
    sample: Sample, size: int, normalizer: Normalizer | None, is_by_shape: bool, plan: Plan
) -> Strays:
    curves = sample.source
    # A sample of all the curves is loaded anyway, which spares a Dask array one pass.
    if size == len(curves):
        curves = sample.load(size)
    few = sample.load(size if size == sample.population else core.curves_for_scales)
    weights = curves.layout.given_weights(plan.distance.channel_weights)
    screen = Screen.learn(normalizer(few) if normalizer else few, weights, is_by_shape)
    strays = find_strays(screen, curves, normalizer)
    if np.count_nonzero(weights_or_ones(curves)[~strays.mask]) < plan.n_clusters:
        strays.mask[:] = False  # the clusters that were asked for need them
    return strays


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


def _is_suspect(curves: Curves, plan: Plan, is_sample: bool = False) -> Array:
    scores = scores_among_neighbours(curves, plan.active_channels(curves.layout), plan.seed)
    return worst(scores, curves, plan, is_sample)
