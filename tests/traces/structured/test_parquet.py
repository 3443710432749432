"""Parquet files."""

import sys

import pytest

import grbm_sim
from tests.traces.helpers import (
    INPUTS,
    items_of,
)


def test_parquet_with_nested_columns_and_times():
    pyarrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    table = {
        "t": pyarrow.array([5, 7, 7], pyarrow.timestamp("ns", "Europe/Paris")),
        "request": [{"uri": "/a"}, None, {"uri": "/b"}],
        "blocks": [[1, 2], [], [1]],
    }
    parquet.write_table(pyarrow.table(table), "t", row_group_size=2)
    assert items_of("t", column="request.uri", time_column="t")[:2] == (["/a", "/b"], [0, 2e-9])
    assert items_of("t", column="blocks")[0] == ["1", "2", "1"]


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(grbm_sim.InputError, match=r"grbm_sim\[parquet\]"):
        grbm_sim.run(INPUTS / "six.parquet")
