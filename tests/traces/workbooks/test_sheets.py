"""Choosing a sheet, and reading its rows."""

import datetime

import pytest

import grbm_sim
from tests.traces.helpers import (
    mentions,
    read,
    workbook,
)


def test_a_workbook_as_a_planner_keeps_it():
    day = datetime.datetime(2024, 3, 1)
    rows = [[], [None, "Plan for March"], [], [None, "When", "Paint"]]
    rows += [[None, day, 7], [None, day, None], [None, day.replace(hour=1), " red "]]
    content = workbook({"Notes": [["Read me"]], "Empty": [], "Cars": rows})
    colors, times, result = read(content, column="paint", time_column="when")
    assert (colors, times) == (["7", "red"], [0, 3600])
    (warning,) = result.warnings
    assert mentions(warning, "'Cars'", "1 row", "no color", "row 6")
    assert read(content, sheet=1, header=False)[0] == ["Read me"]
    assert read(content, sheet="cars", header=False, column=3)[0] == ["Paint", "7", "red"]
    with pytest.raises(grbm_sim.InputError, match=r"sheet 'Car'.*'Cars'"):
        read(content, sheet="Car")
