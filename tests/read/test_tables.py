"""A table's rows are its curves, its labels count, and an odd file gets advice that works."""

import calendar
import io
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import ColumnTransformer

import fmk

from ..support import curves, model

X = curves(20, 12, k=2, separation=3)
GRID = np.arange(400, 412)
POINTS = [f"t{at}" for at in range(12)]
LONG = pd.DataFrame({"id": np.arange(20).repeat(12), "t": np.tile(GRID, 20), "v": X.ravel()})
TABLES = {
    "pandas": lambda frame: frame,
    "arrow in pandas": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": pa.Table.from_pandas,
}
each_table = pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)


def wide(names=POINTS, **more):
    return pd.DataFrame(X, columns=list(map(str, names))).assign(**more)


@each_table
def test_each_table_at_each_entry_point(make):
    fitted, table = model(grid=GRID).fit(X), make(wide(GRID))
    assert model(grid=GRID).fit(table).inertia_ == fitted.inertia_
    assert_array_equal(fitted.predict(table), fitted.labels_)
    assert_allclose(
        fmk.resample(table, grid=[400.5, 411], method="linear"),
        np.c_[X[:, :2].mean(axis=1), X[:, -1]],
    )
    assert_array_equal(fmk.from_long(make(LONG), "id", "t").X, X)


@each_table
def test_a_header_is_checked_against_the_grid(make):
    fitted, backwards = model(grid=GRID).fit(X), make(wide(GRID).iloc[:, ::-1])
    with pytest.raises(ValueError, match="header has the grid's points in another order"):
        fitted.predict(backwards)
    with pytest.raises(ValueError, match="another order"):
        model(grid=GRID).fit(backwards)
    with pytest.raises(ValueError, match="another grid"):
        fitted.predict(make(wide(GRID + 100)))
    with pytest.warns(UserWarning, match="times out of order"):
        model().fit(make(wide(sorted(map(str, range(12))))))
    assert_array_equal(fitted.predict(make(wide(range(12)))), fitted.labels_)


def test_resample_uses_a_frames_own_times_or_says_that_it_does_not():
    frame = pd.read_csv(io.StringIO("0,1,2,3\n0,,4,6"))
    assert_allclose(fmk.resample(frame, grid=frame.columns, outside="hold"), [[0, 2, 4, 6]])
    with pytest.warns(UserWarning, match="times in the header are not used"):
        assert_allclose(fmk.resample(frame, grid=[0, 0.5, 1]), [[0, 3, 6]])
    assert_allclose(fmk.resample(pd.DataFrame(frame.to_numpy()), grid=[0, 0.5, 1]), [[0, 3, 6]])
    with pytest.warns(UserWarning, match="evenly spaced, since the header .*decimal commas"):
        fmk.resample(frame.set_axis(["0", "0,5", "1", "9"], axis=1))


def test_series_with_times_of_their_own():
    series = [pd.Series([0.0, 4], [0, 4]), pd.Series([4.0, 0], [4, 0])]
    assert_allclose(fmk.resample(series, grid=[1, 3]), [[1, 3], [1, 3]])
    with pytest.warns(UserWarning, match="curve 1 has another index"):
        model().fit([series[0], series[1].set_axis([8, 12])])


@pytest.mark.parametrize(
    "table",
    [
        pl.DataFrame({"curve": X}),
        pl.DataFrame({"curve": X.tolist()}),
        pl.DataFrame(X).select(curve=pl.struct(pl.all())),
        pl.Series(X.tolist()),
        pa.table({"curve": X.tolist()}),
        pa.table({"curve": wide().to_dict("records")}),
        pd.DataFrame({"curve": list(X)}),
        pd.DataFrame({"curve": list(map(pd.Series, X))}),
        pd.Series(list(X)),
    ],
    ids=range(9),
)
def test_a_column_of_curves(table):
    assert model().fit(table).inertia_ == model().fit(X).inertia_
    assert_allclose(fmk.resample(table), X)


@pytest.mark.parametrize(
    "table",
    [pl.DataFrame({"a": X, "b": X}), pd.DataFrame({n: list(map(pd.Series, X)) for n in "ab"})],
    ids=["polars", "pandas"],
)
def test_several_nested_columns_are_named(table):
    with pytest.raises(ValueError, match="column 'a' is nested"):
        model().fit(table)


def test_a_long_frame_is_sent_to_from_long():
    indexed = LONG.set_index(["id", "t"])
    for alone in (indexed, indexed["v"], LONG):
        with pytest.raises(ValueError, match="from_long"):
            model().fit(alone)
    with pytest.raises(ValueError, match="from_long"):
        model().fit(indexed.assign(w=indexed["v"] ** 2))
    by_site_and_day = wide().set_axis(pd.MultiIndex.from_product([range(4), range(5)]))
    assert model().fit(by_site_and_day).inertia_ == model().fit(X).inertia_


def test_pivoted_columns():
    pivoted = LONG.pivot(index="id", columns="t")
    assert model(grid=pivoted.columns).fit(pivoted).inertia_ == model(grid=GRID).fit(X).inertia_
    with pytest.warns(UserWarning, match="MultiIndex"):
        model().fit(LONG.assign(w=-LONG["v"]).pivot(index="id", columns="t"))


@pytest.mark.parametrize("library", [pd, pl])
def test_a_saved_index_is_no_channel(library):
    table = library.read_csv(io.StringIO(LONG.to_csv()))
    with pytest.raises(ValueError, match=r"column '(Unnamed: 0)?' looks like a saved index"):
        fmk.from_long(table, "id", "t")
    assert_allclose(fmk.from_long(table, "id", "t", "v").X, X)


@each_table
@pytest.mark.parametrize(
    ("names", "stray"),
    [(calendar.month_abbr[1:], "Year"), (calendar.month_name[1:], "Total"), (POINTS, "lat")],
)
def test_a_stray_column_is_named(make, names, stray):
    model().fit(make(wide(names)))
    with pytest.warns(UserWarning, match=f"column '{stray}'"):
        model().fit(make(wide(names, **{stray: np.linspace(0.1, 0.2, 20)})))


def test_integer_names_are_no_feature_names(tmp_path):
    frame, columns = pd.DataFrame(X), [("fmk", model(), list(range(12)))]
    out = ColumnTransformer(columns).set_output(transform="pandas").fit_transform(frame)
    assert_allclose(out, model().fit_transform(X))
    model().fit(frame).save(tmp_path / "model")
    assert not hasattr(fmk.load(tmp_path / "model"), "feature_names_in_")


VALUES = np.array([[1234567.5, 0.25, -12.0], [1000.0, 999.5, 3.125]])


def written(decimal, thousands, rows):
    marks = str.maketrans({".": decimal, ",": thousands})
    return "\n".join(";".join(f"{x:,}".translate(marks) for x in row) for row in rows)


@pytest.mark.parametrize("marks", [(",", ""), (",", "."), (".", ","), (",", " "), (".", "'")])
def test_the_advice_on_numbers_works(marks):
    text = written(*marks, [[0.0, 0.5, 1000.5], *VALUES])
    with pytest.raises(ValueError, match=r"column '0.0' holds text, such as .1.*decimal=.*thous"):
        fmk.inner_product(pd.read_csv(io.StringIO(text), sep=";"), grid=[0, 1, 2])
    frame = pd.read_csv(io.StringIO(text), sep=";", decimal=marks[0], thousands=marks[1] or None)
    assert_array_equal(frame, VALUES)


def test_the_advice_on_a_header_with_decimal_commas_works():
    frame = pd.DataFrame(VALUES, columns=["0,0", "0,5", "1.000,5"])
    with pytest.raises(ValueError, match="decimal commas") as refusal:
        fmk.inner_product(frame, grid=frame.columns)
    mend = re.search(r"\.str.*astype\(float\)", str(refusal.value))[0]
    assert list(eval(f"frame.columns{mend}")) == [0, 0.5, 1000.5]


def test_a_message_quotes_the_cell_at_fault():
    frame = pd.read_csv(io.StringIO("a;b\n1,5;2\n-;3"), sep=";", decimal=",")
    with pytest.raises(ValueError, match=r"column 'a' holds text, such as '-'"):
        model().fit(frame)


@pytest.mark.parametrize("separator", [";", "\t", "|"])
@pytest.mark.parametrize("index_col", [None, 0])
def test_the_wrong_separator_is_named(separator, index_col):
    message = re.escape(f"sep={separator!r}")
    frame = pd.read_csv(io.StringIO(wide().to_csv(sep=separator)), index_col=index_col)
    with pytest.raises(ValueError, match=message):
        model().fit(frame)
    table = pd.read_csv(io.StringIO(LONG.to_csv(sep=separator, index=False)), index_col=index_col)
    with pytest.raises(ValueError, match=message):
        fmk.from_long(table, "id", "t", "v")


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: "Report" + "," * 11 + "\n" + text, "a title; skip that row"),
        (lambda text: text.replace("\n", ",\n"), "each line ends in a separator"),
        (lambda text: text + "," * 11 + "\n", "curve 20.*an empty row"),
    ],
)
def test_a_spreadsheets_extra_cells_are_named(library, change, cause):
    text = pd.DataFrame(X, columns=POINTS).to_csv(index=False, lineterminator="\n")
    with pytest.raises(ValueError, match=cause):
        model().fit(library.read_csv(io.StringIO(change(text))))
