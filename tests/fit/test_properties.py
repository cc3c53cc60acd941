"""Invariants, on seeded random problems."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import cut_short, model, uneven_grid

pytestmark = pytest.mark.filterwarnings("ignore:.*nearly equidistant")
algorithms = st.sampled_from(["lloyd", "hartigan"])
seeds = st.integers(0, 2**32)


@st.composite
def problems(draw):
    """Curves, and the parameters of a distance."""
    seed = draw(seeds)
    shape = (draw(st.integers(6, 60)), draw(st.integers(3, 20)), draw(st.integers(1, 3)))
    X = np.random.default_rng(seed).normal(size=shape).cumsum(axis=1)
    return X, {
        "metric": draw(st.sampled_from(["mahalanobis", "truncated", "l2"])),
        "p": 10 ** draw(st.floats(-3, 2)),
        "grid": uneven_grid(shape[1], seed),
    }


@given(problems(), st.sampled_from([{}, {"derivative_weight": 0.1}, {"convention": "gmfd"}]))
def test_metric_axioms(problem, extra):
    X, params = problem
    d = fmk.pairwise_distances(X, **params, **extra)
    assert_array_equal(d, d.T)
    assert_array_equal(d == 0, np.eye(len(X), dtype=bool))
    assert (d[:, :, None] <= (d[:, None, :] + d[None, :, :]) * (1 + 1e-10)).all()


@given(problems(), seeds)
def test_curve_order_channel_order_and_a_common_shift_change_nothing(problem, seed):
    (X, params), rng = problem, np.random.default_rng(seed)
    order = rng.permutation(len(X))
    moved = (X + 100 * rng.normal(size=X.shape[1:]))[:, :, rng.permutation(X.shape[2])]
    expected = fmk.pairwise_distances(X, **params)[np.ix_(order, order)]
    assert_allclose(fmk.pairwise_distances(moved[order], **params), expected, rtol=1e-8)
    before = model(3, algorithm="lloyd", init=X[:3], **params).fit(X)
    after = model(3, algorithm="lloyd", init=moved[:3], **params).fit(moved[order])
    assert_array_equal(after.labels_, before.labels_[order])


@given(problems())
def test_small_p_is_l2(problem):
    X, grid = problem[0], problem[1]["grid"]
    limit = fmk.pairwise_distances(X, p=1e-12, grid=grid) * 1e6
    assert_allclose(limit, fmk.pairwise_distances(X, metric="l2", grid=grid), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:set aside")
@cut_short
@given(problems(), algorithms)
def test_the_objective_never_rises(problem, algorithm):
    X, params = problem
    fits = (model(3, algorithm=algorithm, init=X[:3], max_iter=i, **params) for i in range(1, 7))
    inertias = np.array([fit.fit(X).inertia_ for fit in fits])
    assert (inertias[1:] <= inertias[:-1] * (1 + 1e-12)).all()


@given(problems(), algorithms, st.integers(1, 5), seeds)
def test_any_problem_matches_the_reference(problem, algorithm, k, seed):
    X, params = problem
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.1, 3, len(X))
    params = {**params, "algorithm": algorithm, "init": X[:k] + rng.normal(size=X[:k].shape)}
    ours = model(k, **params).fit(X, sample_weight=weights)
    plain = fmk.reference.fit(X, k, sample_weight=weights, **params)
    assert_array_equal(ours.labels_, plain.labels)
    assert ours.inertia_ == pytest.approx(plain.inertia, rel=1e-9)


@given(seeds, st.sampled_from([0.0, 0.05]))
def test_distances_converge_as_the_grid_is_refined(seed, derivative_weight):
    coefficients = np.random.default_rng(seed).normal(size=(12, 5))

    def distances(n_points):
        grid = np.linspace(0, 1, n_points) ** 1.5
        X = coefficients @ np.sin(np.arange(1, 6)[:, None] * (grid + 0.3))
        return fmk.pairwise_distances(X, p=10.0, grid=grid, derivative_weight=derivative_weight)

    limit = distances(2_000)
    coarse, fine = (np.abs(distances(n) - limit).max() for n in (25, 100))
    assert fine < coarse / 10
