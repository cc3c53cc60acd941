"""Frames, DataArrays, FDataGrids and time grids."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import model, run_python

YEAR = 365 * 86_400


def fdatagrid(X, ages):
    return pytest.importorskip("skfda").FDataGrid(X, ages)


def long_route(library):
    def route(X, ages):
        columns = {"id": np.arange(len(X)).repeat(ages.size), "age": np.tile(ages, len(X))}
        order = np.random.default_rng(0).permutation(X.size)
        table = {name: column[order] for name, column in {**columns, "cm": X.ravel()}.items()}
        return fmk.from_long(library.DataFrame(table), "id", "age", "cm")[:2]

    return route


ROUTES = {
    "lists": lambda X, ages: (X.tolist(), ages.tolist()),
    "pandas": lambda X, ages: (pd.DataFrame(X, columns=ages), pd.Index(ages)),
    "nullable": lambda X, ages: (pd.DataFrame(X).convert_dtypes(), pd.array(ages, "Float64")),
    "headers": lambda X, ages: (pd.DataFrame(X, columns=ages.astype(str)), ages.astype(str)),
    "polars": lambda X, ages: (pl.DataFrame(X), pl.Series(ages)),
    "xarray": lambda X, ages: (xr.DataArray(X, {"age": ages}, ["child", "age"]), None),
    "scikit-fda": lambda X, ages: (fdatagrid(X, ages), None),
    "descending": lambda X, ages: (X[:, ::-1], ages[::-1]),
    "resample": lambda X, ages: (fmk.resample(list(X), [ages] * len(X), grid=ages), ages),
    "long pandas": long_route(pd),
    "long polars": long_route(pl),
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("route", ROUTES)
def test_growth_is_the_same_by_every_route(growth, route):
    X, _, ages = growth
    given, grid = ROUTES[route](X, ages)
    plain, fitted = model(p="auto", grid=ages).fit(X), model(p="auto", grid=grid).fit(given)
    assert fitted.inertia_ == pytest.approx(plain.inertia_, rel=1e-10)
    assert_array_equal(fitted.labels_, plain.labels_)
    assert_array_equal(fitted.predict(given), plain.labels_)
    distances = fmk.pairwise_distances(given, p=0.1, grid=grid)
    assert_allclose(distances, fmk.pairwise_distances(X, p=0.1, grid=ages))


@pytest.mark.parametrize(
    "as_grid",
    [
        lambda spans: spans,
        lambda spans: spans.tolist(),
        pd.TimedeltaIndex,
        lambda spans: np.datetime64("1930-01-01", "ns") + spans,
        lambda spans: (np.datetime64("1930-01-01") + spans).astype(str),
        lambda spans: [dt.datetime(1930, 1, 1) + span for span in spans.tolist()],
        lambda spans: pd.DatetimeIndex(np.datetime64("1970") + spans, tz="UTC").tz_convert("CET"),
        lambda spans: pl.Series((np.datetime64("1930-01-01") + spans).astype("M8[ms]")),
    ],
)
def test_time_grids_count_in_seconds(growth, as_grid):
    X, _, ages = growth
    fitted = model(p=0.1 / YEAR, grid=as_grid((ages * YEAR).astype("m8[s]"))).fit(X)
    plain = model(p=0.1, grid=ages).fit(X)
    assert fitted.inertia_ == pytest.approx(plain.inertia_, rel=1e-10)
    assert_array_equal(fitted.labels_, plain.labels_)
    assert fitted.grid_.dtype.kind in "mM"


def test_a_grid_of_months_has_their_true_lengths():
    months = np.arange("2023-01", "2023-04", dtype="M8[M]")
    assert fmk.inner_product(np.ones((1, 3)), grid=months) == pytest.approx(59 * 86_400)


def test_another_grid_or_channel_order_at_predict(blobs):
    coords = {"t": np.arange(32.0), "lead": ["I", "II"]}
    array = xr.DataArray(blobs, coords, ["beat", "t", "lead"])
    fitted = model().fit(array)
    with pytest.raises(ValueError, match="another grid"):
        fitted.predict(array.assign_coords(t=array.t + 0.5))
    with pytest.raises(ValueError, match="another order"):
        fitted.predict(array.sel(lead=["II", "I"]))
    with pytest.raises(ValueError, match=r"'t'.*channel_axis"):
        model().fit(array.transpose("beat", "lead", "t"))
    swapped = model(channel_axis=1).fit(array.transpose("beat", "lead", "t"))
    assert swapped.inertia_ == pytest.approx(fitted.inertia_)
    overridden = model(grid=np.linspace(0, 1, 32)).fit(array)
    assert_array_equal(overridden.predict(array), model().fit(blobs).labels_)


@pytest.mark.parametrize("library", [pd, pl])
def test_reordered_or_renamed_columns_at_predict(blobs, library):
    frame = library.DataFrame({f"t{i}": blobs[:, i, 0] for i in range(5)})
    fitted = model().fit(frame)
    assert list(fitted.feature_names_in_) == list(frame.columns)
    with pytest.raises(ValueError, match=r"another order.*position 0 is 't4'"):
        fitted.predict(frame[list(frame.columns)[::-1]])
    with pytest.raises(ValueError, match="differ from those"):
        fitted.predict(library.DataFrame({f"s{i}": blobs[:, i, 0] for i in range(5)}))


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,1,2,3\nann,1,2,3\nbob,2,3,5", "column 'name' holds text.*drop it"),
        ("id,a,b,c\n1,1.5,2,3\n2,2,3,5", "column 'id' looks like an id"),
        ("child,1,2,3\n1,1,2,3\n2,2,3,5", "column 'child' looks like an id"),
        ("t1,t2,t3,sex\n1.5,2.5,3.5,0\n2.5,3,5,1", "column 'sex' looks like an id or a label"),
        (",t1,t2,t3\n0,1.5,2,3\n1,2,3,5", "looks like an id"),
        ('t1,t2,t3\n1,"2,5",3\n2,3,5', "column 't2' .*'2,5'.*decimal="),
        ("t1,t2,t3\n1,,3\n2,3,5", r"curve 0, point 1, channel 0 \(column 't2'\).*fmk\.resample"),
    ],
)
def test_what_a_wide_frame_cannot_say_for_certain(library, text, message):
    with pytest.raises(ValueError, match=message):
        model(p=0.1).fit(library.read_csv(io.StringIO(text)))


@pytest.mark.parametrize(
    "names",
    [["baseline", "week1", "week2", "week3"], ["Jan", "Feb", "Mar", "mid"], [1e-5, 1, 2, 3]],
)
def test_ordinary_column_names_pass(blobs, names):
    X = blobs[:, :4, 0]
    assert model().fit(pd.DataFrame(X, columns=names)).inertia_ == model().fit(X).inertia_


def test_a_pandas_null_is_located(blobs):
    frame = pd.DataFrame(blobs[:, :, 0]).convert_dtypes()
    frame.iloc[3, 4] = pd.NA
    with pytest.raises(ValueError, match="curve 3, point 4"):
        model().fit(frame)


def test_uneven_column_names_are_not_silently_ignored(growth):
    X, _, ages = growth
    with pytest.warns(UserWarning, match="grid=frame.columns"):
        model(p=1.0).fit(pd.DataFrame(X, columns=ages))


def test_no_extra_is_imported():
    code = """
        import sys
        sys.modules.update(dict.fromkeys("pandas polars xarray skfda dask matplotlib tqdm".split()))
        import fmk
        print(fmk.FunctionalKMeans().fit([[0, 1], [0, 2], [9, 9], [9, 8]]).labels_.sum())
    """
    assert run_python(code) == "2\n"
