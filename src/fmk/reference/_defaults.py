"""What a default fit does before it chooses p: it finds the strays, and weighs the channels."""

import numpy as np

from .._runtime.types import Array, Floats
from ._choice import crowding


def strays(X: Array) -> Array:
    """Find the curves that lie grossly far from the rest, and resemble no group.

    fmk takes the same steps, but estimates the median curve from 128 of the curves, and the usual
    sizes from 512.

    Parameters
    ----------
    X : array of curves
        Complete curves, whose every channel varies.

    Returns
    -------
    boolean ndarray of shape (n_curves,)
        The curves that ``trim="gross"`` sets aside.

    See Also
    --------
    fmk.FunctionalKMeans

    Examples
    --------
    >>> X = fmk.datasets.make_curves(random_state=0).X
    >>> X[3, 40] = -999
    >>> fmk.reference.strays(X).nonzero()[0]
    array([3])
    """
    X = np.asarray(X, dtype=float).reshape(len(X), len(X[0]), -1)
    differences = X - _middle(X)
    deviations = _middle(np.abs(differences))
    deviations = np.maximum(deviations, deviations.mean(axis=0) / 2)
    offsets = differences / deviations
    amplitudes = _root_mean_squares((X - _middle(X).mean(axis=0)) / deviations)
    sizes = _root_mean_squares(offsets)
    peaks = [np.abs(values).max(axis=(1, 2)) for values in (offsets, np.diff(offsets, axis=1))]
    excess = np.log([sizes, *peaks, amplitudes])
    excess -= np.median(excess, axis=1, keepdims=True)
    common = np.sort(excess, axis=1)[:, -1 - len(X) // 10]
    spreads = np.maximum(1.4826 * np.median(np.abs(excess), axis=1), common / 2.5)
    spreads = spreads.clip([0.15, 0.15, 0.15, 0.3], (common + 3) / 6)
    scores = (excess / spreads[:, np.newaxis]).max(axis=0)
    # A cluster may straddle the cut, so curves just below it count as companions.
    suspects = np.flatnonzero(scores > 5)

    usual_size = np.exp(np.median(np.log(sizes)))
    reaches = np.minimum(5.66 * usual_size, sizes[suspects] / 2)
    offsets, is_in_group = offsets[suspects], np.zeros(len(suspects), bool)
    for at, suspect in enumerate(offsets):
        companions = offsets[_root_mean_squares(offsets - suspect) <= reaches[at]]
        rest = np.sort(suspect**2, axis=None)[: -np.clip(suspect.size // 16, 1, 3)]
        is_spike = (rest.sum() / suspect.size) ** 0.5 <= usual_size * np.exp(2.5 * spreads[0])
        if len(companions) >= max(7, is_spike * len(suspects) / 5) and not is_in_group[at]:
            is_in_group |= _root_mean_squares(offsets - companions.mean(axis=0)) <= reaches
    return np.asarray(np.isin(np.arange(len(X)), suspects[~is_in_group]) & (scores > 6))


def channel_weights(X: Array) -> Floats:
    """Weigh each channel by one over the deviation of its values, times that of its steps.

    Parameters
    ----------
    X : array of shape (n_curves, n_points, n_channels)
        Complete curves without strays, whose every channel varies.

    Returns
    -------
    ndarray of shape (n_channels,)
        The weights of ``channel_weights="auto"``, whose geometric mean is 1.

    See Also
    --------
    fmk.FunctionalKMeans

    Examples
    --------
    >>> X = fmk.datasets.make_curves(random_state=0).X
    >>> fmk.reference.channel_weights(np.dstack([X, 10 * X])).round(6)
    array([10. ,  0.1])
    """
    of_values, of_steps = (np.var(v, axis=0).mean(axis=0) ** 0.5 for v in (X, np.diff(X, axis=1)))
    weights = 1 / (of_values * np.maximum(of_steps, of_values / X.shape[1]))
    return np.asarray(weights / np.exp(np.log(weights).mean()))


def is_plain_answer(points: Floats, labels: Array) -> bool:
    """Say whether a partition is so clear that the choice of p need try no other.

    Parameters
    ----------
    points : array of shape (n_curves, n_coordinates)
        All the curves, as `embed` gives them under the first candidate for p.
    labels : array of shape (n_curves,)
        Their clusters, numbered from 0.

    Returns
    -------
    bool
        Whether almost no curve lies near a border, and each cluster has at least seven.

    See Also
    --------
    crowding

    Examples
    --------
    >>> labels = np.repeat([0, 1], [93, 7])
    >>> fmk.reference.is_plain_answer(labels[:, np.newaxis] * 10.0, labels)
    True
    """
    return bool(crowding(points, labels) <= 0.005 and np.bincount(labels).min() >= 7)


def _root_mean_squares(curves: Floats) -> Floats:
    return np.asarray(np.sqrt((curves**2).mean(axis=(1, 2))))


def _middle(curves: Floats) -> Floats:
    """The median. Of an odd number of curves, it averages the two beside the middle one."""
    return np.asarray(
        np.sort(curves, axis=0)[[len(curves) // 2 - 1, (len(curves) + 1) // 2]].mean(axis=0)
    )
