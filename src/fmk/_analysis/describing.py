"""The stages of `describe`: profiles, then borders and stability on a sample, then the words."""

from typing import NamedTuple

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves, Source, weights_or_ones
from .._data.layout import Layout
from .._data.transformed import through
from .._fit.plan import Plan
from .._model.fit import Fit
from .._model.model import Model
from .._runtime.types import Array, Floats, Labels, Progress
from .description import Description
from .nesting import linkage_of, neighbours_of, only_a_step_apart, overlap_of
from .profiles import (
    Profiles,
    means_and_separation,
    quantile_curves,
    quantile_sample_size,
    stratified_sample,
)
from .shape_traits import shape_contrasts
from .stability import blind_features, sample_weights, stability, stability_sample
from .traits import Contrasts

# Enough curves to find a typical one, about which sums lose no digits.
_ANCHOR_SAMPLE = 16
_N_TYPICAL = 3


class Request(NamedTuple):
    levels: Floats
    n_resamples: int
    seed: int
    refit: Plan
    layout: Layout
    """The model's, with any names that the user gave the channels."""


def describe_clusters(
    fit: Fit,
    curves: Source,
    labels: Labels,
    is_outlier: Array,
    request: Request,
    progress: Progress,
) -> Description:
    """A skipped curve has the label -1."""
    model, k, rng = fit.model, fit.model.n_clusters, np.random.default_rng(request.seed)
    weights, n_skipped = weights_or_ones(curves), np.count_nonzero(labels < 0)
    labels = np.where(is_outlier | (weights == 0), np.int32(-1), labels)
    counts = np.bincount(labels + 1, minlength=k + 1)[1:]
    sizes = np.bincount(labels + 1, weights, k + 1)[1:] if curves.weights.size else counts

    most = quantile_sample_size(model.layout, k)
    for_quantiles = stratified_sample(labels, np.full(k, most), rng)
    drawn = stability_sample(labels, k, rng)
    overlap, stabilities = np.full((k, k), np.nan), np.full(k, np.nan)
    typical = np.full((k, _N_TYPICAL), -1)
    if drawn.size:
        sample = curves.take(drawn)
        features = blind_features(model, sample)
        judged = labels[drawn], sample_weights(sample, labels[drawn], sizes)
        overlap = overlap_of(model, features, *judged)
        typical = np.append(drawn, -1)[_most_typical(model, features, labels[drawn])]
        if seeds := rng.integers(2**63, size=request.n_resamples).tolist():
            stabilities = stability(request.refit, features, *judged, seeds, progress)

    seen = raw = _profiles(curves, labels, for_quantiles, typical, request.levels)
    if model.normalizer:
        normalized = through(curves, model.normalizer)
        seen = _profiles(normalized, labels, for_quantiles, typical, request.levels)
    if model.features.follows_time or not drawn.size:
        means, separation = seen.means.reshape(k, -1), seen.separation.ravel()
        contrasts = Contrasts.along_curves(means, separation, sizes, request.layout)
    else:
        rows = model.normalized(sample).rows()
        contrasts = shape_contrasts(rows, labels[drawn], k, request.layout)
    neighbours, is_coarse = neighbours_of(model, sizes > 0), np.zeros((k, k), bool)
    if model.features.follows_time and drawn.size:
        is_coarse = only_a_step_apart(raw.means, sample.rows())

    notes = {
        f"the quantiles come from a sample of at most {most:,} curves of each cluster": (
            counts.max() > most
        ),
        f"the stability and the overlap come from a sample of {drawn.size:,} curves": (
            drawn.size < counts.sum()
        ),
        f"skipped {n_skipped:,} of the {len(curves):,} curves, which cannot be measured": n_skipped,
    }
    return Description(
        sizes,
        raw.means,
        raw.quantiles,
        request.levels,
        raw.separation,
        stabilities,
        int(np.count_nonzero(is_outlier & (weights > 0))),
        model.layout.grid.copy(),
        (
            *(diagnosis.message for diagnosis in fit.diagnoses),
            *(note for note, holds in notes.items() if holds),
            *_notes_on_steps(model),
        ),
        request.layout,
        overlap,
        linkage_of(model),
        raw.typical,
        seen if model.normalizer else None,
        tuple(contrasts.trait(label, sizes, neighbours[label]) for label in range(k)),
        model.features.follows_time,
        is_coarse,
    )


def _profiles(
    curves: Source, labels: Labels, sampled: Array, typical: Array, levels: Floats
) -> Profiles:
    """`typical` has a row of positions for each cluster, in which -1 stands for no curve."""
    k, shape, sample = len(typical), curves.layout.shape, curves.take(sampled)
    members = (sample.take(np.flatnonzero(labels[sampled] == label)) for label in range(k))
    quantiles = np.array([quantile_curves(own.rows(), levels, own.weights) for own in members])
    anchor = quantile_curves(sample.rows()[:_ANCHOR_SAMPLE], np.array([0.5]), NO_WEIGHTS)[0]
    means, separation = means_and_separation(curves, labels, k, np.nan_to_num(anchor))
    positions = np.unique(typical[typical >= 0])
    examples = np.full((*typical.shape, curves.layout.size), np.nan)
    examples[typical >= 0] = curves.take(positions).rows()[
        np.searchsorted(positions, typical[typical >= 0])
    ]
    return Profiles(
        means.reshape(k, *shape),
        quantiles.reshape(k, len(levels), *shape),
        separation.reshape(shape),
        examples.reshape(*typical.shape, *shape),
    )


def _most_typical(model: Model, features: Curves, labels: Labels) -> Array:
    """For each cluster, the positions of the curves nearest to its centre, and then -1."""
    order = np.argsort(model.centres.squared_distances(features, labels), kind="stable")
    positions = np.full((model.n_clusters, _N_TYPICAL), -1)
    for label, row in enumerate(positions):
        nearest = order[labels[order] == label][:_N_TYPICAL]
        row[: nearest.size] = nearest
    return positions


def _notes_on_steps(model: Model) -> list[str]:
    notes = []
    if model.normalizer:
        notes.append(
            f'the figures above are of the curves after normalize="{model.normalizer.kind}", as '
            "the model saw them"
        )
    if not model.features.follows_time:
        notes.append(
            "these are clusters by shape, whose plain means can be blurred; fmk.plot.profiles "
            "shows typical members, and fmk.align sharpens the means"
        )
    return notes
