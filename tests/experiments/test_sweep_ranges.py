"""The range of a sweep's mean ratio covers both the seeds and the optimum's bracket."""

import statistics

import pytest

import grbm_sim

STUDENTS_T = 4.303  # for a 95% interval from three values


def interval(values):
    reach = STUDENTS_T * statistics.stdev(values) / len(values) ** 0.5
    return statistics.fmean(values) - reach, statistics.fmean(values) + reach


def test_the_range_runs_from_below_the_least_ratio_to_above_the_greatest():
    """With no time to search, each bracket stays wide."""
    options = {"policy": "oldest-first", "buffer": 8, "time_limit": 0, "workers": 0}
    result = grbm_sim.sweep("zipf:items=300,colors=12", {"seed": [0, 1, 2]}, **options)
    least = [row["cost"] / row["upper"] for row in result.rows]
    greatest = [row["cost"] / row["lower"] for row in result.rows]
    assert interval(least)[1] < 0.9 * interval(greatest)[1]

    (mean,) = result.means()
    assert mean["ratio"] == pytest.approx(statistics.fmean(least))
    assert mean["ratio_low"] == pytest.approx(interval(least)[0], rel=1e-3)
    assert mean["ratio_high"] == pytest.approx(interval(greatest)[1], rel=1e-3)
