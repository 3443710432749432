"""A table of move times has the numbers, headers and sheets that a trace may have."""

from pathlib import Path

import pandas as pd
import pytest
import python_calamine

import grbm_sim
from grbm_sim.scenario.move_table import read_move_times
from tests.traces.helpers import mentions, saved, workbook

INPUTS = Path(__file__).parent / "inputs"
BOTH_WAYS = {"a": {"b": 5}, "b": {"a": 3}}


def times_in(content, name="t.csv"):
    return read_move_times(saved(content, name))


def warnings_of(colors, table):
    options = {"buffer": 0, "policy": "oldest-first", "move_time": 1}
    return grbm_sim.run(colors, move_times=table, **options).warnings


def test_next_before_current_is_not_transposed():
    assert read_move_times(INPUTS / "next_current.csv") == BOTH_WAYS


@pytest.mark.parametrize(
    "header",
    [
        "current,previous,t",
        "next,color,t",
        "color,last,t",
        "Successor,Predecessor,t",
        "# to,from,t",
    ],
)
def test_a_header_that_has_the_target_first(header):
    assert times_in(f"{header}\na,b,3\nb,a,5\n") == BOTH_WAYS


@pytest.mark.parametrize(
    "header",
    ["current,next,t", "previous,current,t", "x,current,t", "first,last,t", "# time to change"],
)
def test_a_header_that_has_the_origin_first(header):
    assert times_in(f"{header}\na,b,5\nb,a,3\n") == BOTH_WAYS


@pytest.mark.parametrize(
    "text",
    [
        "time,color,next\n5,a,b\n3,b,a\n",
        "from,to,time,last change\na,b,5,May\nb,a,3,June\n",
        "from,to,time\na,b,5,checked\nb,a,3,guessed\n",
        "Exported,Monday\nto,from,time\na,b,3\nb,a,5\n",
        "from,to,time\na,b,5\nfrom,to,time\nb,a,3\n",
        "| from | to | time |\n|---|---|---|\n| a | b | 5 |\n| b | a | 3 |\n",
        "Changeovers\na;b;5,0\nb;a;3,0\n",
        "previous\\next,a,b\na,0,5\nb,3,0\n",
        "Time to switch (min/car),a,b\na,0,5\nb,3,0\n",
        '[{"from": "a", "to": "b", "time": 5}, {"from": "b", "to": "a", "time": "3"}]',
    ],
)
def test_other_layouts(text):
    assert times_in(text) == BOTH_WAYS


@pytest.mark.parametrize("corner", ["next\\previous", "current/previous", "Setup (to/from)", "New"])
def test_a_corner_that_puts_the_targets_in_the_rows_is_refused(corner):
    with pytest.raises(grbm_sim.InputError, match=r"line 1: .*Swap rows and columns"):
        times_in(f"{corner},a,b\na,0,3\nb,5,0\n")


def test_a_point_beside_a_decimal_comma_marks_thousands():
    table = read_move_times(INPUTS / "thousands.csv")
    assert table == {"red": {"blue": 1.5}, "blue": {"red": 1200}}


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["1,200", "1.5"], [1200, 1.5]),
        (["1,200", "1,5"], [1.2, 1.5]),
        (["1.200", "0.125"], [1.2, 0.125]),
        (["1.5", "2,5"], [1.5, 2.5]),
        (["1 200", "1e3"], [1200, 1000]),
    ],
)
def test_the_other_numbers_show_the_decimal_mark(cells, times):
    table = times_in(f"color;time\na;{cells[0]}\nb;{cells[1]}\n")
    assert (list(table.values()), warnings_of(["a", "b"], "t.csv")) == (times, [])


@pytest.mark.parametrize("cells", [["1,200", "7", "8"], ["1.200", "1,5", "1.5"]])
def test_a_number_that_stays_ambiguous_is_refused(cells):
    with pytest.raises(grbm_sim.InputError, match=f"line 2: the number '{cells[0]}' is ambiguous"):
        times_in("color;time\na;{}\nb;{}\nc;{}\n".format(*cells))


def test_a_point_that_nothing_decides_is_decimal_with_a_warning():
    assert times_in("color;time\na;1.200\nb;800\n") == {"a": 1.2, "b": 800}
    assert mentions(warnings_of(["a", "b"], "t.csv"), "t.csv", "line 2", "decimal")


def test_a_color_that_only_looks_like_an_items_gets_a_warning():
    of_the_table, of_the_run = warnings_of(["red", "blue"], INPUTS / "upper_case.csv")
    assert "'RED' and 'red' look alike" in of_the_table
    assert "'RED' (is it 'red'?)" in of_the_run


def test_row_numbers_and_remarks_are_not_taken_for_colors():
    assert times_in(",color,time\n0,a,5\n1,b,3\n") == {"a": 5, "b": 3}
    with pytest.raises(grbm_sim.InputError, match="no table of move times"):
        times_in("color,time,checked\n1,5,1\n2,3,1\n")


def test_an_infinite_time_in_json_is_not_taken_for_a_missing_one():
    with pytest.raises(grbm_sim.InputError, match=r"must be a number.*'inf'"):
        times_in('{"a": {"b": Infinity}, "b": {"a": 3}}', "t.json")


@pytest.mark.parametrize(
    ("color", "twin"), [("7", "7.0"), ("7", "7E+00"), ("gr\u00fcn", "gru\u0308n")]
)
def test_other_colors_that_look_alike(color, twin):
    assert mentions(warnings_of([color, "x"], {(twin, "x"): 1, ("x", color): 2}), twin, color)
    assert warnings_of([color, "x"], {("other", "x"): 1, ("x", color): 2}) == []


def test_a_workbook_is_opened_once_and_its_widest_sheet_is_read(monkeypatch):
    opened = []

    class Counted:
        @staticmethod
        def from_filelike(file, load=python_calamine.CalamineWorkbook.from_filelike):
            opened.append(file)
            return load(file)

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Counted)
    sheets = {"Notes": [["unit", "min"]], "Times": [[None, "a", "b"], ["a", 0, 5], ["b", 3, 0]]}
    assert times_in(workbook(sheets), "t.xlsx") == BOTH_WAYS
    assert len(opened) == 1
    assert mentions(warnings_of(["a", "b"], "t.xlsx"), "only 'Times' is read")


def test_formulas_that_were_never_calculated_are_refused():
    rows = [["from", "to", "time"], ["a", "b", b"><f>A1</f><v>0</v>"]]
    with pytest.raises(grbm_sim.InputError, match=r"'S', row 2: .*never calculated"):
        times_in(workbook({"S": rows}, calculate=True), "t.xlsx")


def test_a_square_frame_keeps_its_index_in_parquet():
    pd.DataFrame(BOTH_WAYS).T.to_parquet("t.parquet")
    assert read_move_times("t.parquet") == BOTH_WAYS


@pytest.mark.parametrize(
    ("text", "cause"), [("a: 5\nb: 3\n", "YAML"), ("<html>a,b,5", "HTML"), ("%PDF-1 2", "PDF")]
)
def test_a_file_that_is_no_table_is_named_for_what_it_is(text, cause):
    with pytest.raises(grbm_sim.InputError, match=cause):
        times_in(text, "t.yml")


def test_a_missing_pair_names_the_color_that_looks_like_it():
    with pytest.raises(grbm_sim.InputError, match="Its 'RED' does not match the input's 'red'"):
        options = {"buffer": 0, "policy": "oldest-first", "move_times": INPUTS / "upper_case.csv"}
        grbm_sim.run(["red", "blue"], **options)


def test_json_may_be_an_empty_object_or_a_very_long_one():
    Path("empty.json").write_text("{}")
    Path("long.json").write_text('{"a":' + " " * 2**25 + "5}")
    assert grbm_sim.run(["a"], move_times="empty.json").moving_time is None
    assert grbm_sim.run(["a"], policy="oldest-first", move_times="long.json").moving_time == 5
