"""Changeover times: every way to give the table, and what a run makes of it."""

import gzip
import json
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import grbm_sim
from grbm_sim.scenario import scenario_file
from grbm_sim.scenario.loader import resolve
from grbm_sim.scenario.move_table import read_move_times
from tests.helpers import cli, cli_json

NESTED = {"a": {"b": 1, "c": 2}, "b": {"a": 3, "c": 4.5}, "c": {"a": 5, "b": 6}}
PAIRS = {(origin, target): time for origin, row in NESTED.items() for target, time in row.items()}
LONG = pd.DataFrame([(*pair, time) for pair, time in PAIRS.items()], columns=["from", "to", "time"])
SQUARE = pd.DataFrame(NESTED).T[list("abc")]
FIFO = {"buffer": 0, "policy": "oldest-first"}
ROWS = "a,b,1\na,c,2\nb,a,3\nb,c,4.5\nc,a,5\nc,b,6\n"


@pytest.mark.parametrize(
    "given",
    [
        NESTED,
        PAIRS | {("a", "a"): 99},
        LONG,
        LONG[["time", "to", "from"]],
        LONG.set_axis(range(3), axis=1),
        LONG.sample(frac=1, random_state=0),
        LONG.set_index(["from", "to"]),
        LONG.set_index(["from", "to"])["time"],
        SQUARE,
        SQUARE.reindex(list("abcd")).to_dict("index"),
        pl.from_pandas(LONG),
        pl.from_pandas(SQUARE.reset_index()).lazy(),
    ],
    ids=lambda given: type(given).__name__,
)
def test_mappings_and_data_frames(given):
    assert read_move_times(given) == NESTED


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "# minutes\nFrom colour,To colour,Setup time\n" + ROWS,
        "\ufeffx;y;z\n" + ROWS.replace(",", ";").replace(".", ","),
        ROWS.replace(",", " "),
        LONG.to_csv(),
        LONG[["to", "from", "time"]].to_csv(index=False, sep="\t"),
        SQUARE.to_csv(),
        SQUARE.to_csv(index_label="from \\ to", na_rep="-"),
        "sep=;\n" + SQUARE.to_csv(sep=";"),
        "Changeovers,,\n,,\n" + LONG.to_csv(index=False),
        "".join(f",{line}\n" for line in SQUARE.to_csv().splitlines()),
        ROWS + "a,d,NA\n",
        "a b c\na 0 1 2\nb 3 0 4.5\nc 5 6 0\n",
    ],
)
def test_text_files(text):
    Path("t.csv.gz").write_bytes(gzip.compress(text.encode()))
    assert read_move_times("t.csv.gz") == NESTED


def test_other_formats():
    LONG.to_parquet("t.parquet")
    LONG.to_json("t.jsonl", orient="records", lines=True)
    Path("t.json").write_text(json.dumps(NESTED))
    LONG.to_json("columns.json")
    assert read_move_times("columns.json") == NESTED
    for name in ("t.parquet", "t.jsonl", "t.json", Path(__file__).with_name("square.xlsx")):
        assert read_move_times(name) == NESTED


def test_small_tables_of_numbers_are_told_apart():
    both_ways = {"1": {"2": 2}, "2": {"1": 1}}
    for text, expected in {
        ",1,2\n1,,2\n2,1,\n": both_ways,
        "1,2,2\n2,1,1\n": both_ways,
        "1,2,3\n2,3,1\n3,1,2\n": {"1": {"2": 3}, "2": {"3": 1}, "3": {"1": 2}},
        "color,time\n1,2\n2,1\n": {"1": 2, "2": 1},
    }.items():
        Path("t.csv").write_text(text)
        assert read_move_times("t.csv") == expected
    assert read_move_times(pd.DataFrame([[0, 7], [8, 0]])) == {"0": {"1": 7}, "1": {"0": 8}}


def test_row_numbers_of_a_data_frame_are_not_taken_for_colors():
    for rows, expected in (
        ([(1, 2, 7), (2, 1, 3)], {"1": {"2": 7}, "2": {"1": 3}}),
        ([("a", "b", 1), ("b", "a", 2), ("b", "c", 3)], {"a": {"b": 1}, "b": {"a": 2, "c": 3}}),
        ([("a", 7), ("b", 3)], {"a": 7, "b": 3}),
    ):
        assert read_move_times(pd.DataFrame(rows)) == expected
    with pytest.raises(grbm_sim.InputError, match="Name its columns"):
        read_move_times(pd.DataFrame([(1, 2, 7), (2, 1, 3), (0, 1, 4)]))
    with pytest.raises(grbm_sim.InputError, match="first column"):
        read_move_times(pd.DataFrame([[4, 5, 6, 7]] + [[8] * 4] * 3, columns=[1, 2, 3, 4]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,time\na,b,1\nb,a,soon\n", "t.csv, line 3: .*number.*'soon'"),
        ("a,b,-1\n", "line 1: .*from 0"),
        ("a,b,1\na,b,2\n", "line 2: .*another time"),
        ("a,b,1\n,b,2\n", "line 2: .*lacks a color"),
        ("0,1,2,3\n4,5,6,7\n8,9,9,9\n", "first row and its first column"),
        ("to/from,a,b\na,0,1\nb,2,0\n", "line 1: .*leaves.*Swap rows and columns"),
        ("from,to,time\n", "no move times"),
        ("", "no move times"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(text, message):
    Path("t.csv").write_text(text)
    with pytest.raises(grbm_sim.InputError, match=message):
        grbm_sim.run("a*2", move_times="t.csv")


def test_a_move_takes_its_pairs_time_and_an_unplaced_server_the_longest():
    result = grbm_sim.run("(b a c)", **FIFO, move_times=PAIRS)
    assert (result.moving_time, result.duration, result.cost) == (6 + 3 + 2, 11, 3)
    assert result.warnings == grbm_sim.run("(a b)", **FIFO, move_times=PAIRS).warnings == []


@pytest.mark.parametrize("move_time", [0, 7])
def test_a_missing_pair_takes_move_time_or_is_an_error_that_names_it(move_time):
    with pytest.raises(grbm_sim.InputError, match=r"from 'a' to 'z'.*--move-time"):
        grbm_sim.run("(a z)", **FIFO, move_times=PAIRS)
    result = grbm_sim.run("(a z)", **FIFO, move_times=PAIRS, move_time=move_time, log="t.jsonl")
    assert result.moving_time == 5 + move_time == grbm_sim.replay("t.jsonl").moving_time


def test_the_log_and_a_saved_scenario_stand_without_the_table():
    Path("t.csv").write_text(ROWS)
    ran = cli_json(
        "run", "(a b c a)*3", "-b", 1, "--policy", "least-setup", "--move-times", "t.csv"
    )
    assert cli("run", "a*2", "--move-times", "t.csv", "--log", "t.csv", "--force").exit_code == 2
    Path("t.csv").unlink()
    replayed = grbm_sim.replay(ran["log"], rerun=True)
    assert (replayed.ok, replayed.moving_time) == (True, ran["moving_time"])
    scenario_file.save("s.toml", resolve(ran["log"], {"policy": "least-setup"}), "(a b c a)*3")
    assert "format_version = 3" in Path("s.toml").read_text()
    assert grbm_sim.run("s.toml").moving_time == ran["moving_time"]


def test_a_table_may_be_larger_than_any_other_line_of_a_log():
    names = [f"{number:0200}" for number in range(80)]
    table = {origin: dict.fromkeys(names, 2) for origin in names}
    grbm_sim.run(names[:3], **FIFO, move_times=table, log="t.jsonl")
    assert Path("t.jsonl").stat().st_size > 2**20
    assert grbm_sim.replay("t.jsonl").moving_time == 6


def test_a_scenario_names_its_table_from_its_own_folder_and_a_sweep_varies_it():
    Path("plant").mkdir()
    Path("plant/t.csv").write_text(ROWS)
    Path("plant/u.csv").write_text("a,b,10\nb,a,20\n")
    Path("plant/s.toml").write_text(
        'policy = "oldest-first"\n[workload]\nsequence = "a b"\n[timing]\nmove_times = "t.csv"\n'
        '[sweep]\nmove_times = ["t.csv", "u.csv"]\n'
    )
    assert grbm_sim.run("plant/s.toml").moving_time == 6
    swept = grbm_sim.sweep("plant/s.toml", output="rows.csv", workers=0)
    assert [point.x for point in swept.chart("moving-time").points] == [6, 30]
    assert "moving time" in cli("compare", "plant/s.toml", "--policy", "oldest-first").stdout
    Path("plant/u.csv").write_text("a,b,11\nb,a,20\n")
    with pytest.raises(grbm_sim.GrbmError, match="other settings"):
        grbm_sim.sweep("plant/s.toml", output="rows.csv", workers=0)


def test_a_policy_can_ask_how_long_a_move_would_take():
    simulation = grbm_sim.Simulation("(b a)", servers=2, **FIFO, move_times=PAIRS)
    simulation.step()
    times = [simulation.view.move_time(color, server) for server in (0, 1) for color in "abc"]
    assert times == [3, 0, 4.5, 5, 6, 4.5]
    with pytest.raises(grbm_sim.InputError, match="server"):
        simulation.view.move_time("a", 2)


def test_operations_that_run_one_after_another_have_a_moving_time_too():
    assert grbm_sim.run("(a b a)", **FIFO, move_time=2).moving_time == 6
    assert grbm_sim.run("(a b a)", **FIFO).moving_time is None
