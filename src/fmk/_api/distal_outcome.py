"""Relates a mixture's clusters to an outcome that took no part in the fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._read.numbers import as_numbers
from .._read.visits import Trajectories
from .._runtime.checks import is_instance
from .._runtime.threads import thread_count
from .._runtime.types import Floats
from .._trajectories.outcome import DistalOutcome, corrected_means
from .trajectory_mixture import TrajectoryMixture, visits_for


def distal_outcome(model: TrajectoryMixture, X: Any, values: Any) -> DistalOutcome:
    """Estimate each cluster's mean of an outcome, corrected for wrong labels.

    Means by label lie too close together, since some labels are wrong, and weights from
    `predict_proba` bring them closer still. This is the correction of Bolck, Croon and Hagenaars.

    Parameters
    ----------
    model : TrajectoryMixture
        A fitted model.
    X : subjects
        The subjects, usually those of the fit. One without any value is left out.
    values : array of shape (n_subjects,), or a pandas Series or a mapping by id
        One number for each subject, with NaN where it is unknown. An array follows the order of
        ``X.ids``, which are sorted. For a yes-or-no outcome, the means are shares.

    Returns
    -------
    DistalOutcome
        The means with their errors and intervals, and a p-value. The errors take the mixture itself
        as known. The correction assumes that, within a cluster, the outcome has nothing to do with
        the subject's own course.

    See Also
    --------
    TrajectoryMixture : Its `membership` is for what comes before the clusters, and not after.

    References
    ----------
    Bakk and Vermunt (2016). Robustness of stepwise latent class modeling with continuous distal
    outcomes. Structural Equation Modeling 23, 20-31.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> ids, times = np.arange(100).repeat(4), rng.uniform(0, 10, 400)
    >>> values = times * (ids % 2) + rng.normal(size=400)
    >>> visits = fmk.trajectories({"id": ids, "time": times, "value": values}, "id", "time")
    >>> model = fmk.TrajectoryMixture(2, random_state=0).fit(visits)
    >>> np.sort(fmk.distal_outcome(model, visits, 3 + 2 * (visits.ids % 2)).means).round()
    array([3., 5.])
    """
    if not isinstance(model, TrajectoryMixture):
        raise TypeError(f"model must be a fitted TrajectoryMixture; got {type(model).__name__}")
    visits = visits_for(model, X)
    outcomes, fitted = _one_for_each(values, visits), model.__fmk_fit__().model
    # Labels that knew the covariates would err in ways that go with the outcome.
    blind = fitted.without_membership()
    likelihoods, probabilities = blind.posteriors(visits, thread_count(model.n_threads))
    is_used = ~np.isnan(likelihoods) & ~np.isnan(outcomes)
    return corrected_means(probabilities[is_used], fitted.shares, outcomes[is_used])


def _by_id(series: Any, visits: Trajectories) -> dict[Any, Any]:
    index = series.index
    is_by_row = index.name is None and index.dtype.kind == "i" and index.is_unique
    if is_by_row and len(series) >= len(visits.times) > len(visits):
        raise ValueError(
            "values seems to have a row for each visit, and its index numbers rows, not subjects; "
            "pass table.set_index(id)[column], or name its index with rename_axis if that holds ids"
        )
    by_subject = series.groupby(
        level=list(range(index.nlevels)) if index.nlevels > 1 else 0, observed=True
    )
    if (counts := by_subject.nunique()).max() > 1:
        raise ValueError(
            f"values has the id {counts.idxmax()!r} more than once, with different outcomes; give "
            "one number for each subject"
        )
    return dict(by_subject.first().items())


def _one_for_each(values: Any, visits: Trajectories) -> Floats:
    if is_instance(values, "pandas", "Series"):
        values = _by_id(values, visits)
    if isinstance(values, Mapping):
        if lacking := [one for one in visits.ids.tolist() if one not in values]:
            raise ValueError(
                f"values has nothing for subject {lacking[0]!r}; index it by the subjects' ids, "
                "with NaN where the outcome is unknown, or pass an array in the order of X.ids"
            )
        values = [values[one] for one in visits.ids.tolist()]
    numbers = as_numbers(np.asanyarray(values), "values").astype(float)
    if numbers.shape != (len(visits),) or np.isinf(numbers).any():
        raise ValueError(
            f"values needs one finite number or NaN for each of the {len(visits):,} subjects; got "
            f"shape {numbers.shape}"
        )
    return numbers
