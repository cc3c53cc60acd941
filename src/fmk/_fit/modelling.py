"""The stage of a fit that puts its model together."""

from typing import NamedTuple

import numpy as np

from .._data.curves import spread_positions, weighted_positions
from .._model.model import Model
from .._outliers.detector import Detector
from .._outliers.strays import Screen
from .._runtime.types import Array, Floats
from .._search.centres import Centres, Clusters, cluster_means
from .._steps.gaps import GapFiller
from .._steps.representation import Representation
from .clustering import Trained

# By shape, the mean curves only illustrate the clusters, so a sample of each will do.
_MOST_AVERAGED, _FEWEST_AVERAGED = 8192, 256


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


def build_model(clusters: Clusters, trimmed: Kept, trained: Trained, allows_gaps: bool) -> Model:
    kept, centres, weights = trained.decision.kept, clusters.centres, trained.channel_weights
    bare = bare_model(centres, kept, allows_gaps)
    if kept.features.balances_channels:
        weights = bare.layout.given_weights(trained.decision.plan.distance.channel_weights)
    return Model(
        bare.layout,
        centres,
        _centre_curves(clusters, kept),
        trimmed.sizes,
        clusters.variance,
        trained.scatter,
        bare.normalizer,
        bare.filler,
        bare.features,
        trimmed.detector,
        trimmed.screen,
        weights,
    )


def _centre_curves(clusters: Clusters, kept: Representation) -> Floats:
    """Where features cannot be turned back into a curve, the members' curves are averaged."""
    centres, source = clusters.centres.rows, kept.curves.source
    if (curves := kept.features.as_curves(centres)) is not None:
        return curves
    if not clusters.labels.size:
        return centres
    averaged = weighted_positions(source)
    if averaged.size > _MOST_AVERAGED:
        groups = (averaged[clusters.labels[averaged] == label] for label in range(len(centres)))
        each = max(_MOST_AVERAGED // len(centres), _FEWEST_AVERAGED)
        averaged = np.sort(
            np.concatenate([own[spread_positions(own.size, each)] for own in groups])
        )
    return cluster_means(source.take(averaged), clusters.labels[averaged], len(centres))
