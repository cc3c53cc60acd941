import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fmk

from ..support import warnings_of
from .batches import KINDS, Source


@pytest.mark.parametrize("kind", KINDS)
def test_a_refit_of_a_loaded_model_keeps_its_numbers_and_its_p(kind, tmp_path):
    source = Source(kind, 0)
    (old := source.model()).save(tmp_path / "model")
    X = source.draw(600, 1)
    new = fmk.load(tmp_path / "model").set_params(warm_start=True, random_state=5).fit(X)
    assert np.mean(new.labels_ == old.predict(X)) > 0.97
    assert (new.p_, new.features_) == (old.p_, old.features_)
    assert not np.array_equal(new.cluster_centers_, old.cluster_centers_)


def test_without_an_earlier_fit_it_is_a_plain_fit():
    X = Source("tall", 0).draw(300, 1)
    warm, cold = (fmk.FunctionalKMeans(3, warm_start=w, random_state=0) for w in (True, False))
    assert_array_equal(warm.fit_predict(X), cold.fit_predict(X))


def test_a_cluster_that_has_emptied_is_named():
    source = Source("tall", 0)
    fitted, X = source.model(), source.draw(900, 1, "vanished cluster")
    (gone,) = set(range(3)) - set(fitted.predict(X))
    said = warnings_of(fitted.set_params(warm_start=True).fit, X)[1]
    assert f"cluster {gone} has emptied" in said


def test_a_cluster_that_means_something_else_is_named():
    source = Source("tall", 0)
    fitted, X = source.model(), source.draw(900, 1)
    X[::2] += 30 * (-1) ** np.arange(24)  # which the old centres do not see
    assert "no longer means" in warnings_of(fitted.set_params(warm_start=True).fit, X)[1]


def test_another_number_of_clusters_is_refused():
    source = Source("tall", 0)
    with pytest.raises(ValueError, match="n_clusters has changed"):
        source.model().set_params(warm_start=True, n_clusters=4).fit(source.draw(300, 1))


def test_no_renumbering_suits_the_meters_better(real_data):
    data = real_data("large/meters")
    is_early, is_used = data["day"] < data["day"].min() + 28, data["X"].std(axis=1) > 0
    fitted = fmk.FunctionalKMeans(6, normalize="zscore", random_state=0, warm_start=True)
    later = data["X"][~is_early & is_used]
    before = fitted.fit(data["X"][is_early & is_used]).predict(later)
    after = warnings_of(fitted.fit_predict, later)[0]
    assert np.mean(before == after) == pytest.approx(fmk.match_labels(before, after).accuracy)
