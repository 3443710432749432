"""Units and decimal marks, in cells and in columns' names."""

import pytest

from tests.traces.helpers import INPUTS, items_of, mentions, read, refusal, saved


@pytest.mark.parametrize(("cells", "line"), [(["1,5", "1.200"], 3), (["1.200", "7", "1,5"], 2)])
def test_a_service_time_that_may_be_in_thousands_is_refused_beside_a_decimal_comma(cells, line):
    source = saved("color;s\n" + "".join(f"a;{cell}\n" for cell in cells), "t.csv")
    assert mentions(refusal(source, service_column="s"), f"line {line}", "'1.200' is ambiguous")


def timed(*cells):
    return saved("t;color\n" + "".join(f"{cell};a\n" for cell in cells))


def test_go_durations():
    source = INPUTS / "go_duration.jsonl"
    options = {"column": "model", "service_column": "took", "buffer": 0}
    assert items_of(source, **options, limit=1)[2].duration == 1.5
    assert items_of(source, **options, time_column="time")[2].duration == 10.25


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("1h2m3.5s", 3723.5),
        ("300\u00b5s", 0.0003),
        ("1,5 s", 1.5),
        ("2 Min", 120),
        ("1 day 2 hours", 93_600),
        ("PT1M30S", 90),
    ],
)
def test_a_unit_in_a_cell_wins_over_any_other(cell, seconds):
    text = f"color;took_ms\na;{cell}\n"
    for options in ({}, {"service_unit": "ms"}):
        result = read(text, service_column="took_ms", **options)[2]
        assert (result.duration, result.warnings) == (seconds, [])
    assert items_of(timed("0s", cell), time_column="t")[1] == [0, seconds]


@pytest.mark.parametrize("cell", ["5M", "5 kg", "1,500 ms", "-1s"])
def test_a_doubtful_amount_is_refused(cell):
    assert mentions(refusal(saved(f"color;s\na;{cell}\n"), service_column="s"), "line 2", cell)


def test_a_unit_in_the_service_columns_name_gets_a_warning():
    options = {"column": "model", "time_column": "start", "service_column": "duration_ms"}
    source = INPUTS / "duration_ms.csv"
    assert mentions(items_of(source, **options)[2].warnings, "duration_ms", "--service-unit ms")
    result = items_of(source, **options, service_unit="ms", buffer=0)[2]
    assert (result.duration, result.warnings) == (10.8, [])


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *{"tookMs": "ms", "Time (min)": "min", "t [h]": "h", "MILLIS_TAKEN": "ms"}.items(),
        *{"wait.us": "us", "t (\u00b5s)": "us", "nanos": "ns", "Days": "d"}.items(),
        *dict.fromkeys(["items", "min_wait", "time_of_day", "d", "took_seconds"]).items(),
    ],
)
@pytest.mark.parametrize("role", ["time", "service"])
def test_which_names_state_a_unit(name, unit, role):
    warnings = read(f"color,{name}\na,1\n", **{f"{role}_column": name})[2].warnings
    assert mentions(warnings, f"--{role}-unit {unit}") if unit else not warnings
