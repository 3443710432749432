"""Sources that a program has in hand: iterables, open files, scripts and arrivals."""

import csv
import datetime
import gzip
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import grbm_sim
from grbm_sim import Arrival
from grbm_sim.scenario.loader import resolve
from tests.traces.helpers import INPUTS, SIX, items_of, saved, workbook

START = datetime.datetime(2024, 3, 1, tzinfo=datetime.UTC)
TIMES = [0, 1.125, 2.125, 60, 61, 3600]
DATA = {
    "Paint Color": SIX,
    "t": [100.0 + time for time in TIMES],
    "when": [START + datetime.timedelta(seconds=time) for time in TIMES],
    "since": [datetime.timedelta(seconds=time) for time in TIMES],
}


@pytest.mark.parametrize(
    "source",
    [
        np.eye(2),
        {"a": 1},
        {"a"},
        b"ab",
        bytearray(b"ab"),
        pd.DataFrame(DATA).groupby("t"),
        [["a", 1]],
    ],
    ids=lambda source: type(source).__name__,
)
def test_what_is_iterable_but_no_sequence_of_colors(source):
    with pytest.raises(grbm_sim.InputError):
        grbm_sim.run(source)


def test_open_files():
    saved("color\ngrün\n".encode("cp1252"))
    with open(INPUTS / "six.csv") as text, open(INPUTS / "six.xlsx", "rb") as binary:
        assert items_of(text)[0] == items_of(binary)[0] == SIX
        assert not text.closed
    with open("trace", encoding="cp1252") as file:
        assert items_of(file, column="color")[0] == ["grün"]
    with open(INPUTS / "day1.csv") as file:
        assert items_of(csv.DictReader(file), column="paint")[0] == SIX[:3]
    with gzip.open(io.BytesIO(gzip.compress(b"a\nb\n")), "rt") as file:
        assert items_of(file)[0] == ["a", "b"]
    with open(INPUTS / "six.zip") as file, pytest.raises(grbm_sim.InputError, match="'rb'"):
        grbm_sim.run(file)


@pytest.mark.parametrize("kind", [str, Path])
def test_files_in_combinators(kind):
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)
    one, two, days = kind("pages1.txt"), kind("pages2.txt"), [kind("day1.csv"), kind("day2.csv")]
    assert "".join(grbm_sim.concat([one, two]).colors()) == "121312"
    assert "".join(grbm_sim.interleave([one, two]).colors()) == "132112"
    assert "".join(grbm_sim.repeat(one).colors()) == "121121"
    assert items_of(grbm_sim.concat([*days, "x"]), column="paint")[0] == [*SIX, "x"]
    assert items_of(days, column="paint")[0] == SIX
    assert items_of("concat:parts=[day1.csv;day2.csv]", column="paint")[0] == SIX
    with pytest.raises(grbm_sim.InputError, match=r"pages3\.txt: .*no such file|No such file"):
        grbm_sim.run(grbm_sim.concat([one, kind("pages3.txt")]))
    with pytest.raises(grbm_sim.InputError, match=r"concat.*times.*Paths"):
        grbm_sim.run(grbm_sim.concat(days), column="paint", time_column="time")
    assert "list of Paths" in grbm_sim.run(["pages1.txt", "pages2.txt"]).warnings[0]


def test_what_can_be_read_only_once_is_repeated_whole():
    for part in (iter("ab"), io.StringIO("a\nb\n")):
        assert "".join(grbm_sim.repeat(part, 3).colors()) == "ababab"


def test_a_script_may_return_a_data_frame():
    assert items_of(lambda: pd.DataFrame({"n": range(6), "color": SIX}))[0] == SIX


@pytest.mark.parametrize(
    "time",
    [
        lambda n: 1_700_000_000 + n,
        lambda n: 2**60 + n,
        lambda n: START + datetime.timedelta(seconds=n),
        lambda n: pd.Timestamp(START) + pd.Timedelta(seconds=n),
        lambda n: np.datetime64("2024-03-01", "ns") + np.timedelta64(n, "s"),
        lambda n: np.timedelta64(n + 5, "s"),
    ],
)
def test_arrivals_count_from_the_first(time):
    assert grbm_sim.run([Arrival("a", time(n)) for n in range(3)]).duration == 2
    with pytest.raises(grbm_sim.InputError, match="item 2: its time"):
        grbm_sim.run([Arrival("a", time(1)), Arrival("a", time(0))])


def _as_npy(rows):
    np.save(file := io.BytesIO(), np.array([(c, str(s or "")) for c, s in rows], "U1,U9"))
    return saved(file.getvalue().replace(b"'f0'", b"'c' ").replace(b"'f1'", b"'s' "))


def _texts(rows):
    return {"c": [c for c, _ in rows], "s": [s and str(s) for _, s in rows]}


def _as_parquet(rows):
    pl.DataFrame(_texts(rows)).write_parquet("trace")
    return "trace"


@pytest.mark.parametrize("bad", [-1, None, "slow", float("inf")])
@pytest.mark.parametrize(
    ("make", "place"),
    [
        (lambda rows: saved("c,s\n" + "".join(f"{c},{s or ''}\n" for c, s in rows)), "line 3"),
        (lambda rows: saved("\n".join(json.dumps({"c": c, "s": s}) for c, s in rows)), "line 2"),
        (
            lambda rows: saved(
                workbook({"S": [["c", "s"], *zip(*_texts(rows).values(), strict=True)]})
            ),
            "row 3",
        ),
        (_as_npy, "row 2"),
        (_as_parquet, "row 2"),
        (lambda rows: pd.DataFrame(rows, columns=["c", "s"]), "row 2"),
        (lambda rows: pa.table(_texts(rows)), "row 2"),
    ],
)
def test_a_bad_service_time_names_its_place(make, place, bad):
    source, options = make([("a", 2), ("a", bad), ("a", 3)]), {"column": "c", "service_column": "s"}
    with pytest.raises(grbm_sim.InputError, match=f"{place}: .*service time.*number"):
        grbm_sim.run(source, **options)
    assert grbm_sim.run(source, **options, skip_bad_rows=True).duration == 5


def test_a_recipe_tells_apart_all_that_changes_the_items():
    a, b, long = (
        Path(saved("x,y\n1,2\n", "a.csv")),
        Path(saved("x,y\n3,4\n", "b.csv")),
        np.zeros(5000),
    )
    saved("def f(n=1):\n    yield n\n", "f.py")
    other, frame = np.where(np.arange(5000) == 2500, 1.0, 0), pd.DataFrame({"x": [1], "y": [2]})
    cases = [
        *((source, {"column": "x"}) for source in (a, b, [a, b], [b, a], frame, frame + 5)),
        *((a, options) for options in ({"column": "y"}, {"column": ["x", "y"]})),
        *((grbm_sim.repeat(a), {"column": c}) for c in "xy"),
        *((grbm_sim.repeat(part), {}) for part in (long, other, "f.py::f:n=1", "f.py::f:n=2")),
        *(("zipf", {"limit": limit}) for limit in (None, 5, 6)),
        (frame, {"column": "y"}),
    ]

    def recipes():
        return [resolve(*case).workload().recipe for case in cases]

    assert len(set(recipes())) == len(cases)
    assert recipes() == recipes()
    nested = grbm_sim.concat([grbm_sim.repeat(a), [b, a], "f.py::f"])
    assert [Path(file).name for file in nested.files] == ["a.csv", "b.csv", "a.csv", "f.py"]


def test_a_sweep_sees_that_one_of_its_files_or_frames_has_changed():
    def run_id(source):
        return grbm_sim.sweep(source, workers=0).rows[0]["run_id"]

    files = [Path(saved("a\n", "1.txt")), Path(saved("b\n", "2.txt"))]
    before = [run_id(files), run_id(grbm_sim.concat(files)), run_id(pd.DataFrame({"color": ["a"]}))]
    saved("c\n", "2.txt")
    after = [run_id(files), run_id(grbm_sim.concat(files)), run_id(pd.DataFrame({"color": ["b"]}))]
    assert len({*before, *after}) == 6
