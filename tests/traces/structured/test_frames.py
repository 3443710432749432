"""What pandas, polars and Arrow add to a table is read as the same data in a CSV file."""

import sys

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet
import pytest

import grbm_sim
from tests.helpers import spawn
from tests.traces.helpers import INPUTS, items_of, mentions, refusal

CARS = pd.DataFrame({"color": list("aab"), "n": [1, 2, 4]})
LOADERS = {
    "file": lambda path: path,
    "pandas": pd.read_parquet,
    "pandas on arrow": lambda path: pd.read_parquet(path, dtype_backend="pyarrow"),
    "polars": pl.read_parquet,
    "arrow": pyarrow.parquet.read_table,
    "parquet file": pyarrow.parquet.ParquetFile,
    "parquet dataset": pyarrow.parquet.ParquetDataset,
    "dataset": pyarrow.dataset.dataset,
    "scanner": lambda path: pyarrow.dataset.dataset(path).scanner(),
}


def test_a_named_index_is_a_column():
    colors, _, result = items_of(CARS.set_index("color"))
    assert (colors, result.warnings) == (list("aab"), [])
    both = CARS.assign(x=0).set_index(["n", "color"])
    assert items_of(both, time_column="n")[:2] == (list("aab"), [0, 1, 3])
    assert mentions(refusal(both.rename_axis(["n", "paint"]).assign(y=0)), "--column", "'paint'")


def test_a_lone_column_beside_an_index_that_may_hold_the_colors_gets_a_warning():
    indexed = CARS.set_index("color")
    for source, name in ((indexed["n"], "color"), (indexed.rename_axis("paint"), "paint")):
        colors, _, result = items_of(source)
        assert colors == ["1", "2", "4"]
        assert mentions(result.warnings, repr(name), "--column")
        assert items_of(source, column=name)[0] == list("aab")


@pytest.mark.parametrize("loader", LOADERS)
def test_periods_and_maps(loader):
    load = LOADERS[loader]
    assert items_of(load(INPUTS / "period.parquet"), time_column="t")[1] == [0, 3600, 7200]
    assert items_of(load(INPUTS / "map.parquet"), column="m.k")[0] == ["x", "y"]


def test_periods_in_a_process_that_has_not_imported_pandas():
    result = spawn("run", INPUTS / "period.parquet", "--time-column", "t", "--no-log", "--json")
    assert '"duration": 7200.0' in result.stdout


def test_periods_without_pandas_are_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert mentions(refusal(INPUTS / "period.parquet", time_column="t"), "period", "Install pandas")


def test_long_periods_and_intervals():
    years, bins = pd.period_range("2023", periods=2, freq="Y"), pd.interval_range(0, 2)
    frame = pd.DataFrame({"color": bins, "t": years})
    frame.to_parquet("t")
    for source in (frame, "t"):
        assert items_of(source, time_column="t")[:2] == (["(0, 1]", "(1, 2]"], [0, 365 * 86_400])


def test_integers_that_a_gap_has_made_floats():
    colors, _, result = items_of(pd.DataFrame({"color": [1, None, 2]}), move_times={1: 30, 2: 30})
    assert (colors, result.duration) == (["1", "2"], 60)
    assert mentions(items_of(pd.Series([2**60, None, 2**60 + 1]))[2].warnings, "floats", "as text")


@pytest.mark.parametrize(
    "chunks",
    [
        lambda: pd.read_csv("t.csv", chunksize=10),
        lambda: pd.read_csv("t.csv", chunksize=10, index_col="color"),
        lambda: (chunk for chunk in pd.read_csv("t.csv", chunksize=10)),
        lambda: list(pd.read_csv("t.csv", chunksize=10)),
        lambda: pyarrow.dataset.dataset("t.csv", format="csv"),
        lambda: iter(pa.table(pd.read_csv("t.csv")).to_batches(10)),
    ],
)
def test_chunks_are_read_as_the_whole_table(chunks):
    rows = "".join(f"{n},{'' if n == 14 else n % 3}\n" for n in range(25))
    with open("t.csv", "w") as file:
        file.write("t,color\n" + rows)
    colors, times, _ = items_of("t.csv", time_column="t")
    assert items_of(chunks(), time_column="t")[:2] == (colors, times)
    whole, _, result = items_of(chunks())
    assert whole == colors
    assert mentions(result.warnings, "row 15")


def test_chunks_are_streamed():
    CARS.to_csv("t.csv")
    with pd.read_csv("t.csv", chunksize=1) as chunks:
        assert grbm_sim.run(chunks, limit=2).items == 2
        assert next(chunks)["n"].tolist() == [4]
