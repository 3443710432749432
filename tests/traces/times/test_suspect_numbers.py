"""Numbers in a time column that may be dates, or not in seconds."""

import pytest

from tests.traces.helpers import read


@pytest.mark.parametrize(
    "times", [[100, 150, 200], [100_058, 100_100, 100_175], range(5_000, 5_200)]
)
def test_plain_numbers_get_no_warning(times):
    text = "t,color\n" + "".join(f"{time},a\n" for time in times)
    assert read(text, time_column="t")[2].warnings == []


def test_a_spreadsheets_date_serials_get_a_warning_about_their_unit():
    _, times, result = read("t,color\n45611.75,a\n45612.25,a\n", time_column="t")
    assert (times, "--time-unit d" in result.warnings[0]) == ([0, 0.5], True)
