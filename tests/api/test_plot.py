import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fmk

from ..support import FIXTURES, HALVES, curves, model


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("grid", [None, np.arange(8).astype("M8[D]"), np.arange(8).astype("m8[h]")])
def test_clusters_draws_a_bounded_number_of_curves_and_every_centre(grid):
    X = curves(5_000, 8, 2).swapaxes(1, 2)
    fitted = model(3, channel_axis=1, grid=grid).fit(X)
    panels = fmk.plot.clusters(fitted, X, max_curves=60)
    panels[0].figure.canvas.draw()
    assert [len(panel.lines) for panel in panels] == [63, 63]
    centres = [line.get_ydata() for line in panels[1].lines if "cluster" in line.get_label()]
    assert_allclose(centres, fitted.cluster_centers_[:, 1])
    with pytest.raises(ValueError, match="needs 2 axes"):
        fmk.plot.clusters(fitted, X, ax=plt.gca())


def test_silhouettes_marks_the_mean(blobs):
    fitted, ax = model().fit(blobs), plt.gca()
    assert fmk.plot.silhouettes(fitted, blobs, ax=ax) is ax
    assert len(ax.patches) == 2
    assert ax.lines[0].get_xdata()[0] == pytest.approx(fmk.silhouette_score(fitted, blobs))


def test_p_sweep_has_both_baselines(blobs):
    ax = fmk.plot.p_sweep(fmk.sweep_p(blobs, [10, 0.1], HALVES))
    assert [line.get_label() for line in ax.lines] == ["$d_p$", "$L^2$", "truncated"]
    assert_allclose(ax.lines[0].get_xdata(), [-1, 1])
    with pytest.raises(ValueError, match="true classes"):
        fmk.plot.p_sweep(fmk.sweep_p(blobs, [1]))


def test_p_evidence_of_a_model_saved_with_fewer_columns():
    loaded = fmk.load(FIXTURES / "model_v1.fmk")
    assert "crowding" not in loaded.p_evidence_
    assert fmk.plot.p_evidence(loaded).lines[-1].get_xdata()[0] == loaded.p_


def test_p_evidence_marks_the_choice(blobs):
    fitted = model(p="auto").fit(blobs)
    assert fmk.plot.p_evidence(fitted).lines[-1].get_xdata()[0] == fitted.p_
    with pytest.raises(ValueError, match='p="auto"'):
        fmk.plot.p_evidence(model().fit(blobs))


def test_replications_names_its_boxes():
    ax = fmk.plot.replications({"one": [0.5, 0.6], "other": [0.9, 1.0, 0.8]})
    assert [label.get_text() for label in ax.get_xticklabels()] == ["one", "other"]
