"""Curves that support more than one answer."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fmk

from ..support import curves, index, model, sentences

TIMES = np.linspace(0, 1, 40)


def crossed(seed=0):
    """Each curve is high or low, and apart from that it has a fine ripple or lacks it."""
    rng = np.random.default_rng(seed)
    levels, ripples = rng.integers(2, size=(2, 300, 1))
    X = 5 * levels + rng.normal(size=(300, 1)) + 0.5 * ripples * np.sin(40 * TIMES)
    return X + rng.normal(0, 0.05, X.shape), levels.ravel(), ripples.ravel()


@pytest.mark.parametrize("seed", range(5))
def test_a_given_k_gets_both_answers(seed):
    X, *truths = crossed(seed)
    fitted = fmk.FunctionalKMeans(2, random_state=seed).fit(X)
    answers = fmk.alternatives(fitted, X)
    assert answers[0] is fitted
    assert {answer.n_clusters_ for answer in answers} == {2}
    assert all(max(index(truth, one.labels_) for one in answers) > 0.9 for truth in truths)


def test_a_chosen_k_gets_answers_that_differ_and_predict():
    X = crossed()[0]
    answers = fmk.alternatives(fmk.FunctionalKMeans("auto", random_state=0).fit(X), X)
    assert len(answers) == 3
    assert all(index(a.labels_, b.labels_) < 0.6 for a, b in combinations(answers, 2))
    assert all((answer.predict(X) == answer.labels_).all() for answer in answers)


def test_nothing_to_choose_and_no_clusters_leave_only_the_model():
    X = curves(150, 30, k=1)
    for fitted in (model(p=0.01).fit(X), model("auto", p="auto").fit(X)):
        assert fmk.alternatives(fitted, X) == [fitted]


def test_the_selection_marks_the_candidates_that_are_the_same_answer():
    fitted = fmk.FunctionalKMeans("auto", random_state=0).fit(crossed()[0])
    answer_of = dict(zip(*(fitted.selection_[n] for n in ("n_clusters", "answer")), strict=True))
    assert answer_of[4] == answer_of[5] != answer_of[2]
    assert fmk.plot.selection(fitted) is not None
    plt.close("all")


def test_describe_tells_of_a_close_rival(real_data):
    X = real_data("velib")["X"]
    fits = (model("auto", p="auto", features="auto", random_state=s).fit(X) for s in range(3))
    assert any("fmk.alternatives" in sentences(fmk.describe(fitted, X)) for fitted in fits)
