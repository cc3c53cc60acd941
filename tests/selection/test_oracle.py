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
    for rungs in choices[0].surveyed:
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
