"""Text stays text, and the host is left in peace."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.text import Text
from sklearn.utils import get_tags

import fmk

from ..support import curves, linux_only, model, run, run_python, with_gaps
from ..trajectories.cohorts import cohort

NAMES = ["US$ % of HK$", "_raw"]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def drawn_text():
    plt.gcf().canvas.draw()
    return "\n".join(text.get_text().replace(r"\$", "$") for text in plt.gcf().findobj(Text))


@pytest.mark.parametrize("plot", ["clusters", "profiles", "separation", "drift"])
def test_a_channels_name_is_drawn_as_written(plot):
    X = xr.DataArray(curves(90, 12, 2), {"channel": NAMES}, ("curve", "time", "channel"))
    getattr(fmk.plot, plot)(model().fit(X), X + np.array([plot == "drift", 0]))
    assert all(name in drawn_text() for name in NAMES[: 1 if plot == "drift" else 2])


def test_other_names_are_drawn_as_written():
    fmk.plot.replications({name: [0.5, 0.6] for name in NAMES})
    assert all(name in drawn_text() for name in NAMES)
    fmk.plot.alignment(fmk.align(curves(20, 30, k=1, separation=9), NAMES * 10, max_shift=0))
    assert all(name in drawn_text() for name in NAMES)
    table = pd.DataFrame(cohort(60).table).set_axis(["id", *NAMES], axis=1)
    visits = fmk.trajectories(table, "id", NAMES[0])
    fmk.plot.trajectories(fmk.TrajectoryMixture(n_basis=2, random_state=0).fit(visits), visits)
    assert all(name in drawn_text() for name in NAMES)


@pytest.mark.parametrize("k", [8, 23])
def test_every_cluster_has_a_colour_of_its_own(k):
    X = curves(400, 12, k=k, separation=3)
    with plt.style.context("ggplot"):
        fmk.plot.clusters(model(k).fit(X), X)
        lines = [line for panel in plt.gcf().axes for line in panel.lines]
        assert len({to_hex(line.get_color()) for line in lines}) >= k


@pytest.mark.parametrize("call", ["fitted.predict(X)", "fitted.fit(X)", "mixture.fit(X[:500])"])
def test_python_exits_cleanly_while_a_daemon_thread_is_at_work(call):
    code = f"""
    import threading, time, fmk
    X = fmk.datasets.make_curves(50_000, 20, random_state=0).X
    fitted, mixture = fmk.FunctionalKMeans(p=1.0).fit(X), fmk.TrajectoryMixture()
    def work():
        while True:
            {call}
    threading.Thread(target=work, daemon=True).start()
    time.sleep(0.3)
    print("done")
    """
    assert run_python(code).strip() == "done"


@linux_only
def test_a_process_whose_name_was_cut_inside_a_letter(tmp_path):
    script = tmp_path / "кластеризация_кривых.py"
    fit = "fmk.FunctionalKMeans(p=1.0, n_init=1).fit(np.random.default_rng(0).random((3000, 2900)))"
    script.write_text(f"#!{sys.executable}\nimport fmk, numpy as np\nprint({fit}.n_clusters_)")
    script.chmod(0o755)
    assert run(script).strip() == "2"


def test_shape_features_do_not_claim_to_take_gaps():
    estimator = model(features="shape", missing="observed")
    assert not get_tags(estimator).input_tags.allow_nan
    with pytest.raises(ValueError, match="shape") as caught:
        estimator.fit(with_gaps(curves(40, 30)))
    assert 'pass missing="observed"' not in str(caught.value)
