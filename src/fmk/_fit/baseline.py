"""The baseline against which later batches are checked for drift."""

from dataclasses import dataclass

import numpy as np

from .._data.curves import Curves, weights_or_ones
from .._data.sample import Sample
from .._distance.moments import degrees_of_freedom
from .._model.amounts import Amounts
from .._model.baseline import Baseline, Noticed
from .._model.model import Model
from .._runtime.lazy import Lazy
from .._runtime.types import Array, Floats
from .._search.centres import Clusters
from .unseen import unseen_squares

# The sample has about so many values, within these bounds on its curves.
_SAMPLE_VALUES, _FEWEST_SAMPLED, _MOST_SAMPLED = 2**20, 16, 1024


def baseline_of(
    model: Model, clusters: Clusters, outliers: Array | None, sample: Sample, n_given: int
) -> Lazy[Baseline] | None:
    """Many fits are never watched. So the fit keeps a few curves, and measures them on demand.

    `n_given` counts the curves that were skipped too.
    """
    if not model.n_clusters:
        return None
    source, weights = sample.source, weights_or_ones(sample.source)
    size = min(max(_SAMPLE_VALUES // source.layout.size, _FEWEST_SAMPLED), _MOST_SAMPLED)
    fitted = source if outliers is None else source.weighted(weights * ~outliers)
    record = _Record(
        model,
        sample.load(size).copied(),
        np.minimum(weights_or_ones(fitted)[sample.positions(size)], 1),
        clusters.sizes(source.weights),
        degrees_of_freedom(fitted),
        sample.population,
        n_given,
        1 - len(source) / n_given,
        0.0 if outliers is None else float(weights @ outliers / weights.sum()),
    )
    return Lazy(record.measured)


@dataclass(frozen=True)
class _Record:
    model: Model
    curves: Curves
    copies: Floats
    """The weight with which each of those curves took part in the fit, up to 1."""
    sizes: Floats
    freedom: float
    n_curves: int
    n_given: int
    skipped_share: float
    outlier_share: float

    def measured(self) -> Baseline:
        model, k = self.model, self.model.n_clusters
        prepared, compared, labels = model.located(self.curves)
        points = model.space.embed(compared)
        squares = unseen_squares(
            model.centres, model.sizes, points, labels, self.copies, self.freedom
        ).clip(0)
        unseen_labels, least = squares.argmin(axis=1).astype(np.int32), squares.min(axis=1)
        changes = np.bincount(unseen_labels, minlength=k) - np.bincount(labels, minlength=k)
        shares = (self.sizes / self.sizes.sum() + changes / len(labels)).clip(0)
        # The correction comes from the sample, and is the less sure the more labels it changes.
        sureness = 1 / (1 / self.n_curves + 2 * np.mean(unseen_labels != labels) / len(labels))

        outlier_share = self.outlier_share
        if model.detector:
            scores = model.z_scores(prepared, unseen_labels, least).max(axis=1)
            outlier_share = max(outlier_share, float(np.mean(scores > model.detector.cut)))
        missing = np.isnan(self.curves.rows()).mean(axis=1)
        seen = ((points - model.centres.points()[labels]) ** 2).sum(axis=1)
        seen_ratio = min(float(np.median(seen) / (np.median(least) or np.inf)), 1) ** 0.5
        noticed = Noticed(
            self.n_given, self.skipped_share, outlier_share, missing.std(), seen_ratio
        )
        shares, observed_share = shares / shares.sum(), 1 - float(missing.mean())
        amounts = Amounts.usual_for(self.curves) if model.normalizer else None
        distances = np.sqrt(least)
        return Baseline(
            shares, sureness, unseen_labels, distances, observed_share, noticed, amounts
        )
