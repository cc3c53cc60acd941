"""Tables as instruments and spreadsheets save them are read rightly, or refused with the cause."""

import io
import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal, assert_equal

import fmk

from ..support import curves, model

X = curves(30, 24, separation=2)
GRID = np.linspace(400, 630, 24)
LONG = "id,t,v\n" + "".join(f"{i},{t},{i + t / 8}\n" for i in (1, 2, 3) for t in range(4))


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def refusal(call, match):
    with pytest.raises(ValueError, match=match) as caught:
        call()
    return str(caught.value)


def containers(frame):
    arrow = pa.Table.from_pandas(frame, preserve_index=False)
    yield arrow
    yield pa.concat_tables([arrow[:5], arrow[5:]])
    yield arrow.to_pandas(types_mapper=pd.ArrowDtype)
    yield dd.from_pandas(frame, npartitions=2)
    # polars has categories only of text, and orders them only as an enum.
    if all(frame[name].cat.categories.inferred_type == "string" for name in ("id", "level")):
        enum = pl.Enum(list(frame["level"].cat.categories))
        yield pl.from_arrow(arrow).with_columns(pl.col("level").cast(pl.String).cast(enum))


@pytest.mark.parametrize("seed", range(24))
def test_a_column_means_the_same_in_every_container(seed):
    rng = np.random.default_rng(seed)
    levels = [["b", "c", "a"], [30, 10, 20], [True, False], [0.5, 2.0]][seed % 4]
    frame = pd.DataFrame({"t": rng.permutation(40).astype(float)})
    frame["id"] = pd.Categorical.from_codes(rng.integers(len(levels), size=40), levels)
    frame["level"] = pd.Categorical.from_codes(rng.integers(-1, len(levels), size=40), levels)
    frame["v"] = pd.Categorical.from_codes(rng.integers(-1, 3, size=40), [1.5, 2.5, 7.0])
    frame["count"] = pd.array(np.where(rng.random(40) < 0.2, None, np.arange(40)), "Int64")
    frame["flag"] = pd.array(rng.choice([True, False, None], 40), "boolean")

    def subjects(table):
        covariates = ["level", "count", "flag"]
        found = fmk.trajectories(table, "id", "t", "v", covariates=covariates)
        return found.ids.tolist(), found.times, found.values, found.covariates

    expected = subjects(frame)
    assert np.isnan(expected[2]).sum() == frame["v"].isna().sum()
    assert expected[3]["level"].levels == tuple(str(one).removesuffix(".0") for one in levels)
    for table in containers(frame):
        assert_equal(subjects(table), expected)
    frame.loc[7, "id"] = None
    for table in containers(frame):
        refusal(lambda table=table: subjects(table), "missing values, first in row 7")


def test_untidy_ids_and_empty_rows_change_nothing():
    clean = fmk.from_long(read(LONG), "id", "t")
    assert_equal(fmk.from_long(read(LONG.replace("2,0,", ",,\n2,0,") + ",,\n"), "id", "t"), clean)
    table = {"id": ["P0", "P0 ", " x"], "t": [0, 1, 1], "v": [1, 2, 3]}
    assert fmk.from_long(table, "id", "t").ids.tolist() == [" x", "P0"]


def test_labels_are_not_matched_by_position():
    series = [pd.Series(curve, GRID) for curve in X]
    refusal(lambda: model().fit([*series, series[0][::-1]]), "in another order")
    refusal(lambda: model(grid=GRID).fit(pd.DataFrame(X, columns=GRID[::-1])), "another order")
    frames = [pd.DataFrame({"Rain": curve, "Wind": 2 * curve}) for curve in X]
    fitted = model().fit(frames)
    respelt = [frame[["Wind", "Rain"]].rename(columns=str.lower) for frame in frames]
    assert_array_equal(fitted.transform(respelt), fitted.transform(frames))
    refusal(lambda: fitted.predict([frames[0].rename(columns={"Wind": "Sun"})]), "channels")


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (read(pd.DataFrame(X).to_csv(header=False, index=False)), "header=None"),
        (read(LONG.replace("id", "meter")), "from_long"),
        (dd.from_pandas(pd.DataFrame(X).add_prefix("t").assign(id=range(30)), 2), "an id"),
        (pd.DataFrame(X).add_prefix("t").assign(sex=np.arange(30.0) % 2), "'sex'"),
        (
            read(
                pd.DataFrame(X, 2 * np.arange(30))
                .add_prefix("t")
                .to_csv(lineterminator="\n")
                .replace("\n", ",\n")
                .replace(",\n", "\n", 1)[1:]
                .replace("t0", "first,t0", 1)
            ),
            "index_col=False",
        ),
    ],
)
def test_a_table_that_means_something_else_is_refused(frame, cause):
    refusal(lambda: model().fit(frame), cause)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(GRID, name="Wavelength (nm)"),
        pd.Index([f"{hour:02}:00" for hour in range(24)]),
        pd.date_range("2024-01-01", periods=24, freq="60min"),
        pd.date_range("2024-01-01", periods=24, freq="60min").time,
    ],
)
def test_points_down_the_rows_are_refused_with_advice_that_works(index):
    frame = pd.DataFrame(X.T, index).add_prefix("sample ")
    refusal(lambda: model().fit(frame), r"frame\.T")
    assert_array_equal(model().fit(frame.T).labels_, model().fit(X).labels_)


def test_a_column_of_wavelengths_is_refused_with_advice_that_works():
    frame = pd.DataFrame(X.T).add_prefix("s")
    frame.insert(0, "Wavelength (nm)", GRID)
    advice = re.search(r"frame\.set_index.*", refusal(lambda: model().fit(frame), "grid"))[0]
    assert_array_equal(model().fit(eval(advice)).labels_, model().fit(X).labels_)
    refusal(lambda: model().fit(xr.DataArray(X.T, dims=["time", "station"])), "transpose")
    paired = np.stack([np.tile(GRID, (30, 1)), X], axis=1).reshape(60, 24)
    for values in (paired, paired[1:], paired.T):
        refusal(lambda values=values: model().fit(values), "copy of one grid")


def test_daily_and_solar_curves_are_ordinary():
    solar = np.maximum(np.sin(np.linspace(-1.5, 4.6, 24)), 0) * (5 + X)
    for values in (X, solar, np.random.default_rng(0).normal(size=X.shape)):
        frame = pd.DataFrame(values, pd.date_range("2024-01-01", periods=30))
        assert model().fit(frame).n_features_in_ == 24


def test_a_header_gives_no_wrong_grid():
    frame = pd.DataFrame(X).add_prefix("t").sort_index(axis=1)
    message = refusal(lambda: model(grid=GRID).fit(frame), "sorted as text")
    assert_array_equal(eval(re.search(r"frame\[.*", message)[0]), X)
    frame = pd.DataFrame(X[:, :3], columns=["0_5", "1_5", "2_5"])
    refusal(lambda: model(grid=frame.columns).fit(frame), "'0_5'")


def test_a_run_that_lasts_a_day_is_not_described_round_midnight():
    grid, bend = np.arange(72) * np.timedelta64(1206, "s"), np.linspace(-1, 1, 72) ** 2
    runs = curves(40, 72, k=1) / 100 + bend * (np.arange(40) % 2)[:, np.newaxis]
    for trait in fmk.describe(model(grid=grid).fit(runs), runs, n_resamples=0).traits:
        first, last = re.search(r"from (\S+) to ([\d:]+)", trait).groups()
        assert first < last


def test_the_advice_on_a_german_file_keeps_its_dates():
    text = "id;day;v\na;02.01.2024;1.234,5\na;13.01.2024;2,5\na;01.02.2024;3,5\n"
    refusal(lambda: fmk.from_long(read(text, sep=";"), "id", "day"), r"dtype=\{column: str\}")
    marks = {"sep": ";", "decimal": ",", "thousands": "."}
    refusal(lambda: fmk.from_long(read(text, **marks), "id", "day"), "look like dates")
    table = read(text, **marks, dtype={"day": str})
    assert fmk.from_long(table, "id", "day").X.tolist() == [[1234.5, 2.5, 3.5]]


@pytest.mark.parametrize("per_second", [1, 1000])
def test_the_advice_on_unix_stamps_works(per_second):
    table = pd.DataFrame({"t": (1_704_067_200 + 3600 * np.arange(48)) * per_second, "v": 1.0})
    message = refusal(lambda: fmk.from_long(table, None, "t", period="D"), "unit=")
    table["t"] = eval(re.search(r"pd\..*", message)[0].replace("...", 'table["t"]'))
    assert fmk.from_long(table, None, "t", period="D").X.shape == (2, 24)


def test_the_advice_on_runs_that_share_no_times_works():
    table = pd.DataFrame({"id": np.arange(12) // 4, "t": np.arange(12.0), "v": np.arange(12) % 4})
    message = refusal(lambda: fmk.from_long(table, "id", "t", grid=range(12)), "share no times")
    advice = re.search(r'table\[time\].*"min"\)', message)[0]
    table["t"] = eval(advice, {"table": table, "id": "id", "time": "t"})
    assert fmk.from_long(table, "id", "t", grid=range(4)).X.tolist() == [[0, 1, 2, 3]] * 3


def test_a_title_or_a_comma_at_each_end_is_named():
    refusal(lambda: fmk.from_long(read("Readings of the meters\n" + LONG), "id", "t"), "title")
    text = LONG.replace("\n", ",\n")
    refusal(lambda: fmk.from_long(read(text), "id", "t"), "ends in a separator")
    text = text.replace("v,", "v")
    refusal(lambda: fmk.from_long(read(text), "id", "t"), "index_col=False")
    assert fmk.from_long(read(text, index_col=False), "id", "t").X.shape == (3, 4)


@pytest.mark.parametrize("time", ["date", "clock"])
def test_a_date_and_a_time_in_two_columns(time):
    table = {"date": ["27.01.2024"] * 2 + ["28.01.2024"] * 2, "clock": ["06:00", "18:00"] * 2}
    table["v"] = [1, 2, 3, 4]
    refusal(lambda: fmk.from_long(table, None, time, "v"), r"time=\['date', 'clock'\]")
    assert fmk.from_long(table, None, ["date", "clock"], period="D").X.tolist() == [[1, 2], [3, 4]]
