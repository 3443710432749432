"""A table that a program has in hand is read as the same data in a file."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import grbm_sim
from tests.traces.helpers import INPUTS, SIX, items_of

START = datetime.datetime(2024, 3, 1, tzinfo=datetime.UTC)
TIMES = [0, 1.125, 2.125, 60, 61, 3600]
DATA = {
    "Paint Color": SIX,
    "t": [100.0 + time for time in TIMES],
    "when": [START + datetime.timedelta(seconds=time) for time in TIMES],
    "since": [datetime.timedelta(seconds=time) for time in TIMES],
}
TABLES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "arrow reader": lambda data: pa.table(data).to_reader(),
    "dicts": lambda data: pa.table(data).to_pylist(),
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("time", ["t", "when", "since"])
def test_tables(kind, time):
    colors, times, result = items_of(TABLES[kind](DATA), column="paint_color", time_column=time)
    assert (colors, times, result.warnings) == (SIX, TIMES, [])


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_is_never_its_column_names(kind):
    with pytest.raises(grbm_sim.InputError, match=r"--column.*'Paint Color', 't'"):
        grbm_sim.run(TABLES[kind](DATA))
    assert grbm_sim.optimum(TABLES[kind]({"Paint Color": SIX}), buffer=0).upper == 4


@pytest.mark.parametrize(
    "column",
    [
        np.array(SIX)[:, None],
        np.array(SIX, dtype="S"),
        np.array([*SIX, None], dtype=object),
        np.ma.array([*SIX, "x"], mask=[0] * 6 + [1]),
        pd.Series([np.nan, *SIX]),
        pd.Series([*SIX, None], dtype="string"),
        pd.Series([*SIX, None], dtype="category"),
        pd.Index(SIX),
        pd.Categorical(SIX),
        pd.DataFrame(SIX),
        pd.read_csv(INPUTS / "six.csv"),
        pl.Series([*SIX, None]),
        pl.Series([SIX[:2], SIX[2:]]),
        pa.array([*SIX, None]),
        pa.array(SIX).dictionary_encode(),
        pa.chunked_array([SIX[:2], SIX[2:]]),
    ],
    ids=lambda column: type(column).__name__,
)
def test_columns(column):
    colors, _, result = items_of(column)
    assert (colors, result.skipped_rows) == (SIX, max(0, len(column) - 6))


def test_a_pandas_index_is_a_column_too():
    frame = pd.DataFrame(DATA).set_index("when")
    assert items_of(frame, column="Paint Color", time_column="when")[:2] == (SIX, TIMES)
    assert items_of(frame["Paint Color"], time_column="when")[:2] == (SIX, TIMES)
    assert items_of(pd.Series([1, None, 2], dtype="Int64"))[0] == ["1", "2"]
