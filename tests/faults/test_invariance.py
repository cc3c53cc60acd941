"""The order of rows, the container, the batch, and what users do to results, change nothing."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import curves, model, same_partition

X = curves(90, 12, 3, separation=5)
NAMES = ["volts", "amps", "watts"]


@pytest.mark.parametrize("n", [4_000, 8_192, 20_000])
def test_memberships_do_not_depend_on_the_order_of_rows(n):
    rng, is_loose = np.random.default_rng(0), np.arange(n)[:, np.newaxis] % 2
    rows = 3 * is_loose + rng.normal(size=(n, 10)) * np.where(is_loose, 2.0, 0.05)
    between = np.full((1, 10), 1.7)
    shares = [
        model(p=0.01).fit(Y).predict_proba(between).max() for Y in (rows, rng.permutation(rows))
    ]
    assert shares[0] == pytest.approx(shares[1], abs=0.03)


@settings(max_examples=10)
@given(st.permutations(range(90)), st.sampled_from([{}, {"trim": "auto"}, {"normalize": "zscore"}]))
def test_the_order_of_rows(order, params):
    plain, permuted = model(3, **params).fit(X), model(3, **params).fit(X[order])
    assert same_partition(permuted.labels_, plain.labels_[order])
    assert_allclose(np.sort(permuted.predict_proba(X)), np.sort(plain.predict_proba(X)), atol=1e-9)


@settings(max_examples=15)
@given(st.integers(1, 90), st.sampled_from([{}, {"features": "shape", "p": 0.1}, {"trim": 0.1}]))
def test_the_container_the_chunks_and_the_batch(rows, params):
    fitted = model(3, **params).fit(X)
    for same in (
        X.tolist(),
        np.asfortranarray(X),
        xr.DataArray(X),
        da.from_array(X, (rows, 5, -1)),
    ):
        assert_array_equal(model(3, **params).fit(same).labels_, fitted.labels_)
    batches = [fitted.score_samples(X[first : first + rows]) for first in range(0, 90, rows)]
    assert_allclose(np.concatenate(batches), fitted.score_samples(X), atol=1e-9)


@settings(max_examples=10)
@given(st.permutations(NAMES), st.sampled_from(["pandas", "polars", "xarray"]), st.booleans())
def test_the_order_of_named_channels(order, library, is_ragged):
    def frame(curve, names):
        table = pd.DataFrame(curve, columns=NAMES)[list(names)]
        return {"pandas": pd.DataFrame, "polars": pl.from_pandas, "xarray": xr.DataArray}[library](
            table
        )

    given_curves = [curve[: 12 - is_ragged * (at % 2)] for at, curve in enumerate(X[:30])]
    params = {"features": "shape", "p": 0.1} if is_ragged else {}
    plain = model(3, channel_weights=[1, 2, 3], **params).fit(given_curves)
    mixed = [frame(curve, order if at % 2 else NAMES) for at, curve in enumerate(given_curves)]
    weights = pd.Series([1, 2, 3], NAMES)[list(order)]
    fitted = model(3, channel_weights=weights, **params).fit(mixed)
    assert fitted.inertia_ == pytest.approx(plain.inertia_)
    assert_allclose(
        fitted.transform([frame(c, order) for c in given_curves]),
        plain.transform(given_curves),
        atol=1e-9,
    )


def test_changing_the_results_leaves_the_model_alone(tmp_path):
    fitted = model(3, p="auto", trim=0.1).fit(X)
    names = ("labels_", "outliers_", "medoid_indices_", "channel_weights_", "grid_")
    expected = {name: getattr(fitted, name).copy() for name in names}
    for array in (*(getattr(fitted, name) for name in names), fitted.p_evidence_["p"]):
        array.fill(7)
    fitted.save(tmp_path / "model")
    loaded = fmk.load(tmp_path / "model")
    for name, values in expected.items():
        assert_array_equal(getattr(loaded, name), values)
    assert loaded.p_ in loaded.p_evidence_["p"]


def test_a_first_batch_of_one_class_is_found_out():
    values, y, _ = fmk.datasets.make_curves(3_300, 24, 1, 3, separation=2, random_state=0)
    model(3).partial_fit(values[:100]).partial_fit(values[300:])
    fitted = model(3, p="auto").partial_fit(values[y == 0][:100])
    with pytest.warns(UserWarning, match="first batch"):  # noqa: PT031
        for batch in np.split(values[300:], 30):
            fitted.partial_fit(batch)


@pytest.mark.parametrize(
    "params", [{"p": np.longdouble(30)}, {"tol": np.float16(0.5)}, {"verbose": []}], ids=str
)
def test_whatever_fits_also_saves(tmp_path, params):
    fitted = model(**params).fit(X)
    fitted.save(tmp_path / "model")
    assert_array_equal(fmk.load(tmp_path / "model").predict(X), fitted.labels_)
