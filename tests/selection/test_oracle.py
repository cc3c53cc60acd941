"""The chooser's measures and its rule, against `fmk.reference`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fmk
from fmk import reference
from fmk._runtime.native import core
from fmk._select import choice
from fmk._select.measures import overlaps

from ..support import curves, same_partition


@given(st.integers(0, 999), st.integers(2, 5), st.integers(1, 60), st.floats(0, 6))
def test_crowding_and_overlap(seed, k, width, separation):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(k).repeat(rng.integers(2, 70, k))).astype(np.int32)
    points = separation * rng.normal(size=(k, width))[labels] + rng.normal(
        size=(len(labels), width)
    )
    found = core.crowding((points @ points.T).astype(np.float32), labels, k)
    assert found == pytest.approx(reference.crowding(points, labels), abs=1 / len(labels))
    assert_allclose(overlaps(points, labels, k), reference.overlap(points, labels), atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_follows_the_rule(seed, monkeypatch):
    choices, choose = [], choice.Chooser.choose
    monkeypatch.setattr(choice.Chooser, "choose", lambda s: choices.append(choose(s)) or choices[0])
    X = curves(150, 20, k=4, separation=1.5, seed=seed)
    fitted = fmk.FunctionalKMeans(range(2, 7), random_state=seed).fit(X)

    finalists = []
    for rungs in (one.ladder for one in choices[0].finalists):
        points = [reference.embed(X, p=one.p) for one in rungs]
        worths = [
            reference.merit(own, one.labels, one.null_crowding)
            for own, one in zip(points, rungs, strict=True)
        ]
        for one, (score, merit) in zip(rungs, worths, strict=True):
            same = (r.score for r in rungs if same_partition(r.labels, one.labels))
            # A trial drops the faintest components, which can move three curves across the margin.
            assert one.score == pytest.approx(score, abs=3 / 150)
            assert one.merit - max(same) == pytest.approx(merit - score, abs=4 * 3 / 150)
        at = reference.central_answer([r.labels for r in rungs], [r.score for r in rungs], 0.05)
        finalists.append(rungs[at])
    merits = [one.merit for one in finalists]
    temperature = 0.15 * min(finalists[np.argmax(merits)].overlap / 0.4, 1)
    at = reference.central_answer([one.labels for one in finalists], merits, temperature)
    assert (fitted.n_clusters_, fitted.p_) == (finalists[at].k, finalists[at].p)


@given(st.integers(0, 999), st.integers(1, 9), st.floats(0.01, 1))
def test_the_central_answer(seed, n_partitions, temperature):
    rng = np.random.default_rng(seed)
    partitions = rng.integers(3, size=(4, 30), dtype=np.int32)[rng.integers(4, size=n_partitions)]
    worths = rng.random(n_partitions)
    expected = reference.central_answer(partitions, worths, temperature)
    assert core.central_answer(partitions, worths, temperature) == expected


@pytest.mark.parametrize("shape", [(90, 7), (45, 130)])
def test_the_surveys_measures_are_those_of_the_whitened_curves(shape, every_build):
    X = curves(*shape, separation=3)
    fitted = fmk.FunctionalKMeans(3, random_state=0).fit(X)
    evidence, at = fitted.p_evidence_, list(fitted.p_evidence_["p"]).index(fitted.p_)
    points = reference.embed(X, p=fitted.p_)
    variances = np.linalg.svd(points, compute_uv=False) ** 2
    separation = (variances.sum() - fitted.inertia_) / variances[:2].sum()
    assert evidence["separation"][at] == pytest.approx(separation, rel=0.01)
    assert evidence["dimension"][at] == pytest.approx(variances.sum() ** 2 / (variances**2).sum())
    assert evidence["p"][0] == pytest.approx(0.01 / fitted.eigenvalues_[0])
    steps = evidence["dimension"][1:] / evidence["dimension"][:-1]
    assert 1 < steps.min() <= steps.max() < 1.5
