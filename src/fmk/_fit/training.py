"""The stages from a settled plan to clusters: the covariance, the search and the settling."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.curves import Source, cached_rows, weighted_positions
from .._distance.covariance import Covariance
from .._runtime.progress import progress_bar
from .._search.centres import Centres, Clusters
from .._search.engine import Unsettled, search_sample, settle_on_all
from .._search.settings import SearchSettings
from .._search.table import search_all
from .._steps.representation import Representation
from .plan import Plan


class Training(NamedTuple):
    """The curves, ready to be read several times, and their covariance. Every p and k shares it."""

    kept: Representation
    covariance: Covariance


def learn_covariance(kept: Representation, plan: Plan) -> Training:
    if plan.search.searches_all(kept.compared.source):
        return Training(kept, kept.own_covariance(plan.distance))
    kept = kept.stored()
    curves, sampled = kept.compared.source, kept.compared.curves(plan.search.sample_size)
    return Training(kept, Covariance(curves, sampled, kept.features.distance(plan.distance)))


def search(training: Training, plan: Plan) -> Clusters | Unsettled:
    """Few curves are searched whole, and leave nothing to settle."""
    kept, covariance = training
    sample, settings = kept.compared, _in_compared_terms(plan.search, kept)
    space, scores = covariance.space(kept.features.distance(plan.distance), plan.is_embedding)
    if not plan.finds_clusters:
        return Clusters(Centres(space, *np.empty((2, 0, space.layout.size))))
    with progress_bar("clustering", plan.verbose) as progress:
        if not covariance.is_of_sample:
            return search_sample(sample, space, settings, progress)
        curves, known = sample.curves(len(sample.source)), weighted_positions(sample.source)
        clusters = search_all(
            curves, space, scores, settings, settings.known_labels(known), progress
        )
    return _with_weightless(clusters, sample.source)


def settle(found: Clusters | Unsettled, training: Training, plan: Plan) -> Clusters:
    if isinstance(found, Clusters):
        return found
    with progress_bar("settling", plan.verbose) as progress:
        return settle_on_all(training.kept.compared.source, found, plan.search, progress)


def cluster(kept: Representation, plan: Plan) -> Clusters:
    """The three stages in a row, for the refits of `trim` and of `describe`."""
    training = learn_covariance(kept, plan)
    return settle(search(training, plan), training, plan)


def _in_compared_terms(settings: SearchSettings, kept: Representation) -> SearchSettings:
    """A start that the user gave goes through the same steps as the curves."""
    if settings.start is None:
        return settings
    return replace(settings, start=kept.features(kept.completion.normalized(settings.start)))


def _with_weightless(clusters: Clusters, compared: Source) -> Clusters:
    """Add the labels of the curves of weight 0, which the search has not seen."""
    if len(clusters.labels) == len(compared):
        return clusters
    labels = np.empty(len(compared), np.int32)
    compared.fill(labels, clusters.centres.assign, cached_rows(compared.layout))
    return replace(clusters, labels=labels, medoids=weighted_positions(compared)[clusters.medoids])
