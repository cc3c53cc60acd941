"""The compiled modules check every shape themselves, and are chosen correctly."""

import numpy as np
import pytest

import fmk
from fmk._runtime.native import BUILDS, chosen_build, core, load_build, usable_builds
from fmk._search.settings import Partition, SearchSettings

from ..support import run_python

ROWS, ROW, NONE = np.ones((4, 3)), np.ones(3), np.empty(0)
LABELS = np.array([0, 0, 1, 1], np.int32)
L2, LINE = (ROW, NONE, 1, ROWS[:0], NONE, 1.0), np.array([0.0, 0, 1, 1])


def subjects(knots=LINE, end=4, adjustments=ROWS[:, :0], predictors=ROWS[:1, :0]):
    visits = np.array([0, end]), np.ones(4), ROWS, adjustments, predictors
    return core.subject_table(knots, np.eye(2), *visits, 1)


def fit(curves=ROWS, weights=NONE, order=(0, 1), main=ROW, space=None, n_threads=1, **search):
    distance = core.DistancePlan("l2", 0.0, 1, 0.0, 1, False, False, False, False)
    plan = SearchSettings(**{"n_clusters": 2, "seed": 0, **search}).native()
    request = np.array(order), NONE, main, NONE, 1, distance, plan, True, None, space
    return core.fit(curves, weights, *request, n_threads, None, None)


def test_the_fit_that_the_bad_calls_vary_is_a_good_one():
    assert fit()["labels"].shape == (4,)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit(ROWS.astype(int)),
        lambda: fit(np.ones((4, 6))[:, ::2]),
        lambda: fit(ROWS * np.nan),
        lambda: fit(weights=ROW),
        lambda: fit(weights=np.zeros(4)),
        lambda: fit(order=[4]),
        lambda: fit(order=[-1]),
        lambda: fit(main=ROW[:2]),
        lambda: fit(n_threads=0),
        lambda: fit(n_clusters=0),
        lambda: fit(n_clusters=5),
        lambda: fit(max_iter=0),
        lambda: fit(guess=ROWS),
        lambda: fit(guess=ROWS[:2] * np.inf),
        lambda: fit(known=Partition(np.arange(4), LABELS[:3])),
        lambda: fit(known=Partition(np.arange(4), LABELS + 1)),
        lambda: fit(space=core.Space(ROW[:2], ROW[:2], NONE, 1, ROWS[:0, :2], NONE, 1.0, 1.0)),
        lambda: core.draw_sample(4, ROW, 0, 2),
        lambda: core.inverse_factor(ROWS),
        lambda: core.principal_scores(ROWS, ROW[:2], NONE, 1, 1),
        lambda: core.block_moments(ROWS, NONE, ROW[:2], ROW, NONE, 1, 0, ROWS[:0], 1),
        lambda: core.block_moments(ROWS, NONE, ROW, ROW, NONE, 1, 2, np.ones((1, 2)), 1),
        lambda: core.block_squares(ROWS, ROW, ROWS, ROWS, ROW, NONE, 1, ROWS, ROW, 0.0, 1),
        lambda: core.SeenCurves(
            ROWS, LABELS, ROW, ROWS, np.ones(4), 3.0, ROWS[:0]
        ).unseen_squares(),
        lambda: core.survey(ROW, ROWS.astype("f4"), [2], 0.0, 0, False, 0, 1.0, 1, None),
        lambda: core.survey(ROW, np.eye(3, dtype="f4"), [4], 0.0, 0, False, 0, 1.0, 1, None),
        lambda: core.learn_screen(ROWS, ROW, np.ones(1), False),
        lambda: core.learn_screen(ROWS, NONE, np.ones(2), False),
        lambda: core.learn_screen(ROWS, NONE, np.ones(1), False).strays(np.ones((4, 2)), NONE, 1),
        lambda: core.automatic_channel_weights(ROWS, 2, False),
        lambda: core.ladder_of_p(NONE, 9, True),
        lambda: core.central_answer(LABELS[np.newaxis], ROW, 0.1),
        lambda: core.crowding(np.eye(3, dtype="f4"), LABELS, 2),
        lambda: core.crowding(np.eye(4, dtype="f4"), LABELS, 1),
        lambda: core.Normalizer("mean", ROW, 2, False, 3),
        lambda: core.normalize(
            ROWS, core.Normalizer("mean", NONE, 1, False, 2), ROWS.copy(), np.empty((4, 2))
        ),
        lambda: core.gap_metric(ROW[:2], NONE, 1, ROWS, np.ones(4), 0.0),
        lambda: core.fill_gaps(
            ROWS * np.nan, ROW, ROWS, ROWS[:2], *L2, core.gap_metric(*L2), None, False, 1
        ),
        lambda: core.gap_covariance(ROWS[:, :2] * np.nan, np.ones(4), core.gap_metric(*L2)),
        lambda: core.GapNormalization("mean", NONE, 1, False),
        lambda: subjects(knots=LINE[1:]),
        lambda: subjects(end=5),
        lambda: subjects(adjustments=ROWS[:3]),
        lambda: subjects(predictors=ROWS),
        lambda: core.mixture_posteriors(subjects(), [ROWS] * 6, False, 1),
        lambda: core.mixture_slopes(subjects(), [ROWS] * 4, 2, 1),
        lambda: core.fit_mixtures(subjects(), [], np.eye(2), 0, 2, ROW, 0, 1, 0.0, 1),
        lambda: core.best_shifts(ROWS, ROW, 1, 3, 1),
        lambda: core.best_warps(ROWS, ROW, 1, 1, core.WarpRule(3, 0, 1, 0, 0), 1),
        lambda: core.evaluate_at(ROWS, ROWS * np.nan, 1, 1),
        lambda: core.assign(ROWS, ROW[:2], ROWS, ROWS, LABELS.copy(), 1),
        lambda: core.assign(ROWS, ROW, ROWS, ROWS[:2], LABELS.copy(), 1),
        lambda: core.assign(ROWS, ROW, ROWS[:0], ROWS[:0], LABELS.copy(), 1),
        lambda: core.assign(ROWS, ROW, ROWS * np.nan, ROWS, LABELS.copy(), 1),
        lambda: core.assign(ROWS, ROW, ROWS, ROWS, LABELS[:3].copy(), 1),
        lambda: core.sum_by_label(ROWS, NONE, LABELS + 3, ROWS, 1),
        lambda: core.sum_by_label(ROWS, NONE, LABELS - 1, ROWS, 1),
        lambda: core.sum_by_label(ROWS, NONE, LABELS[:3], ROWS, 1),
        lambda: core.sum_by_label(ROWS, ROW, LABELS, ROWS, 1),
        lambda: core.sum_by_label(ROWS, NONE, LABELS, np.ones((4, 2)), 1),
        lambda: core.block_pass(ROWS, NONE, ROW, ROWS, ROWS, np.ones((1, 2)), 1),
        lambda: core.block_pass(np.ones((4, 2)), NONE, ROW, ROWS, ROWS, ROWS, 1),
        lambda: core.block_pass(ROWS, ROW, ROW, ROWS, ROWS, ROWS, 1),
        lambda: core.distances(ROWS, np.ones((4, 2)), np.empty((4, 4)), 1),
        lambda: core.distances(ROWS, ROWS, np.empty((4, 3)), 1),
        lambda: core.silhouettes(ROWS, LABELS[:3], 1),
        lambda: core.silhouettes(ROWS[:0], LABELS[:0], 1),
    ],
)
def test_a_wrong_call_is_refused(call):
    with pytest.raises(ValueError, match=r"must|need|fit|finite|stored|shape|no cluster|too large"):
        call()


@pytest.mark.parametrize(
    "odd", [ROW[::-1], ROWS, ROW.astype(int), np.ma.array(ROW), np.array(1.0), [1.0]]
)
def test_only_plain_matching_arrays_are_joined(odd):
    joined, lengths = core.join_arrays((ROW, 2 * ROW[:1]))
    assert (joined.tolist(), lengths.tolist()) == ([1, 1, 1, 2], [3, 1])
    assert core.join_arrays((ROW, odd)) is None


def test_each_build_has_its_own_instructions():
    widest = {"avx512": "AVX512", "avx2": "AVX"}
    for build in BUILDS:
        used = load_build(build).simd.replace(",", " ").split()
        assert ("AVX512" in used) == (build == "avx512")
        assert widest[build] in used if build in widest else "AVX" not in used


@pytest.mark.parametrize("build", BUILDS)
def test_fmk_isa_chooses_the_build(build):
    shown = run_python("import fmk; fmk.show_config()", env={"FMK_ISA": build})
    assert f"instruction set: {build} " in shown
    assert f"fmk: {fmk.__version__}" in shown


def test_an_unknown_fmk_isa_lists_the_choices():
    with pytest.raises(AssertionError, match=r"FMK_ISA='mmx'.*" + BUILDS[-1]):
        run_python("import fmk", env={"FMK_ISA": "mmx"})


def test_a_set_that_was_not_built_is_refused():
    with pytest.raises(ImportError, match="FMK_BUILDS=all"):
        chosen_build("baseline", ["avx512", "avx2"])


def test_an_install_from_a_newer_processor_uses_what_this_one_runs():
    assert usable_builds(["avx512", "avx2"], "avx2") == ["avx2"]
    with pytest.raises(ImportError, match=r"built for processors with AVX2.*FMK_BUILDS=all"):
        usable_builds(["avx512", "avx2"], "baseline")
