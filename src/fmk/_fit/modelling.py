"""The stage of a fit that puts its model together."""

from typing import NamedTuple

import numpy as np

from .._model.model import Model
from .._outliers.detector import Detector
from .._outliers.strays import Screen
from .._runtime.types import Array, Floats
from .._search.centres import Centres, Clusters
from .._steps.gaps import GapFiller
from .._steps.representation import Representation
from .plan import Plan
from .training import Training


class Kept(NamedTuple):
    """The clusters' sizes and inertia without the outliers, and what found those, if anything."""

    sizes: Floats
    inertia: float
    outliers: Array | None = None
    detector: Detector | None = None
    screen: Screen | None = None


def bare_model(
    centres: Centres, kept: Representation, allows_gaps: bool, detector: Detector | None = None
) -> Model:
    """All that it takes to label and to judge raw curves, for the stages before the last."""
    normalizer = kept.completion.normalizer
    return Model(
        kept.curves.source.layout,
        centres,
        centres.rows,
        normalizer=normalizer,
        filler=GapFiller.towards(centres, normalizer) if allows_gaps else None,
        features=kept.features,
        detector=detector,
    )


def build_model(
    clusters: Clusters, trimmed: Kept, training: Training, plan: Plan, allows_gaps: bool
) -> Model:
    (kept, covariance), centres = training, clusters.centres
    bare, variance = bare_model(centres, kept, allows_gaps), 0.0
    if plan.finds_clusters:
        size = len(kept.compared.source) if covariance.is_of_sample else plan.search.sample_size
        variance = centres.span_variance(kept.compared.curves(size))
    weights = covariance.channel_weights
    if kept.features.balances_channels:
        weights = bare.layout.given_weights(plan.distance.channel_weights)
    return Model(
        bare.layout,
        centres,
        _centre_curves(clusters, kept),
        trimmed.sizes,
        variance,
        covariance.total_variance(plan.distance),
        bare.normalizer,
        bare.filler,
        bare.features,
        trimmed.detector,
        trimmed.screen,
        weights,
    )


def _centre_curves(clusters: Clusters, kept: Representation) -> Floats:
    """Where features cannot be turned back into a curve, a medoid stands for their mean."""
    if (curves := kept.features.as_curves(clusters.centres.rows)) is not None:
        return curves
    if clusters.medoids is None:
        return clusters.centres.rows
    medoids, order = np.unique(clusters.medoids, return_inverse=True)
    return np.asarray(kept.curves.source.take(medoids).rows()[order], float)
