"""Warnings about times that a user has probably left out or misspelled."""

from pathlib import Path

import grbm_sim
from grbm_sim import Arrival
from tests.helpers import through_a_station

INPUTS = Path(__file__).parents[1] / "engine" / "inputs"
FIFO = {"buffer": 0, "policy": "oldest-first"}


def test_an_instant_block_operation_gets_a_warning_wherever_it_happens():
    source = INPUTS / "free_block.csv"
    options = {"buffer": 0, "block_cost": 2, "move_time": 20, "service_time": 5}
    reading = {"column": "model", "time_column": "time"}
    results = [
        grbm_sim.run(source, **reading, **options, log="t.jsonl"),
        grbm_sim.run(source, **reading, buffer=0, move_time=20),
        grbm_sim.run("t.jsonl"),
        grbm_sim.replay("t.jsonl"),
        grbm_sim.fork("t.jsonl", 2, seed=1),
        through_a_station([Arrival("a", 0)], **options)[0],
        *(grbm_sim.sweep("t.jsonl", output="rows.csv", workers=0) for _ in range(2)),
    ]
    assert all("--block-time" in " ".join(result.warnings) for result in results)
    for change in ({"block_time": 0}, {"block_time": 1}, {"policy": "most-common"}):
        assert grbm_sim.run(source, **reading, **options, **change).warnings == []


def test_a_key_of_move_times_that_matches_no_color_gets_a_warning():
    (warning,) = grbm_sim.run(INPUTS / "move_times_typo.toml").warnings
    assert "'red' (is it 'Red'?)" in warning
    assert grbm_sim.run("(a b)*2", **FIFO, move_times={"a": 1}).warnings == []
