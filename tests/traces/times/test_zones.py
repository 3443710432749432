"""Time zones, and clocks that start again."""

import datetime

import pytest
from dateutil import tz

import grbm_sim
from tests.traces.helpers import INPUTS, items_of, mentions, read, refusal, saved


def timed(*cells):
    return saved("t;color\n" + "".join(f"{cell};a\n" for cell in cells))


def test_the_end_of_summer_time():
    assert items_of(INPUTS / "dst.csv", time_column="time")[1] == [0, 1200]
    paris = tz.tzstr("CET-1CEST,M3.5.0,M10.5.0/3")
    before = datetime.datetime(2024, 10, 27, 2, 50, tzinfo=paris)
    times = [before, before.replace(minute=10, fold=1)]
    assert items_of([grbm_sim.Arrival("a", time) for time in times])[1] == [0, 1200]


@pytest.mark.parametrize("zones", ["EDT EST", "PDT PST", "AEDT AEST", "BST GMT", "MESZ MEZ"])
def test_summer_time_is_an_hour_ahead(zones):
    summer, winter = zones.split()
    source = timed(f"2024-11-03 01:50 {summer}", f"Sun Nov  3 01:10:00 {winter} 2024")
    assert items_of(source, time_column="t")[1] == [0, 1200]


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("2024-03-01T12:00:00+05:30", 6.5 * 3600),
        ("2024-03-01 12:00 +0545", 6.25 * 3600),
        ("01/Mar/2024:12:00:00 -0330", 15.5 * 3600),
    ],
)
def test_the_minutes_of_an_offset_count(cell, seconds):
    assert items_of(timed("2024-03-01T00:00:00Z", cell), time_column="t")[1] == [0, seconds]


def test_zones_that_cannot_be_compared_are_not_cured_by_dropping_rows():
    message = refusal(timed("2024-03-01 08:00 CST", "2024-03-01 09:00 IST"), time_column="t")
    assert mentions(message, "line 3", "offsets")
    assert "--skip-bad-rows" not in message


def test_a_night_shift_is_told_to_add_the_date_and_never_to_sort():
    messages = [
        refusal(INPUTS / "nightshift.csv", time_column="time"),
        refusal(timed("11:30 PM", "12:15 AM"), time_column="t"),
        refusal(timed("2330", "0015"), time_column="t", time_format="%H%M"),
    ]
    for message in messages:
        assert mentions(message, "midnight", "--time-column date --time-column time")
        assert "sort" not in message.lower()
    cured = "date,time,color\n2024-03-01,22:00,red\n2024-03-02,05:45,blue\n"
    assert read(cured, time_column=["date", "time"])[1] == [0, 27_900]


def test_other_clocks_that_start_again():
    message = refusal(timed("Dec 31", "Jan 01"), time_column="t", time_format="%b %d")
    assert ("year" in message, "sort" in message.lower()) == (True, False)
    message = refusal(timed("2024-10-27 02:50", "2024-10-27 02:10"), time_column="t")
    assert mentions(message, "summer time", "zone")
