"""Life among scikit-learn's tools."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.cluster import AgglomerativeClustering
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import fmk

from ..support import HALVES, model, same_partition

EXPECTED_FAILURES = {
    "check_sample_weight_equivalence_on_sparse_data": "curves are dense, and scikit-learn 1.6 runs "
    "this check even where the tags say so"
}


@pytest.mark.filterwarnings("ignore:the first batch fixes the distance")
@pytest.mark.filterwarnings("ignore:cluster .* has collapsed")
@pytest.mark.filterwarnings("ignore:some subjects are about .* as noisy")
@parametrize_with_checks(
    [fmk.FunctionalKMeans(), fmk.MahalanobisEmbedding(), fmk.TrajectoryMixture(n_init=3)],
    expected_failed_checks=lambda _: EXPECTED_FAILURES,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_pipelines(blobs):
    embedded = make_pipeline(fmk.MahalanobisEmbedding(p=1.0), AgglomerativeClustering(2))
    assert same_partition(clone(embedded).fit_predict(blobs), HALVES)
    scaled = make_pipeline(StandardScaler(), model(p=1.0))
    assert same_partition(scaled.fit(blobs[:, :, 0]).predict(blobs[:, :, 0]), HALVES)


def test_grid_search(blobs):
    search = GridSearchCV(
        model(grid=np.arange(32), p=0.1),
        {"n_clusters": [1, 2, 5]},
        scoring="adjusted_rand_score",
        cv=ShuffleSplit(2, random_state=0),
    )
    assert search.fit(blobs, HALVES).best_params_ == {"n_clusters": 2}


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("estimator", [model(3), fmk.MahalanobisEmbedding(metric="truncated")])
def test_set_output(blobs, library, estimator):
    frame = pd.DataFrame(blobs[:, :, 0], index=np.arange(200) + 7).add_prefix("t")
    out = clone(estimator).set_output(transform=library).fit_transform(frame)
    assert list(out.columns) == [f"{type(estimator).__name__.lower()}{i}" for i in range(3)]
    assert library == "polars" or out.index.equals(frame.index)
