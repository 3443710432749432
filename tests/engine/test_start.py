"""Moves that a policy orders in `start`."""

import pytest
import simpy

import grbm_sim
from tests.helpers import cli, events_of


class Prepared(grbm_sim.Rule):
    def start(self):
        if not self.view.has_server("red"):
            self.move("red", 0)

    def choose(self, view):
        return next(iter(view.buffer))


@pytest.mark.parametrize("timing", [{}, {"move_time": 2}, {"service_time": 1, "idle_after": 1}])
def test_they_come_before_the_first_item_and_under_their_own_reason(timing):
    options = {"buffer": 1, "policy": Prepared, "log": "t.jsonl", "check": True}
    events, result = events_of(["red", "blue", "green"], **options, **timing)
    assert [(e.step, e.event) for e in events[:3]] == [(0, "start"), (0, "move"), (1, "arrival")]
    assert (result.hits, result.moves_by_reason["start"], result.ok) == (1, 1, True)
    replayed = grbm_sim.replay("t.jsonl", rerun=True, policy=Prepared)
    assert replayed.ok
    assert replayed.figures() == result.figures()
    assert "when it started" in str(grbm_sim.why("t.jsonl", 2))
    assert (
        "0: red"
        in cli("debug", "t.jsonl", "-c", "goto 0; show servers; next; next; show servers").stdout
    )
    for output in ("trace.json", "schedule.csv"):
        assert cli("export", "t.jsonl", "-o", output).exit_code == 0
    assert cli("view", "t.jsonl", "-o", "page.html").exit_code == 0
    for at in (0, 1):
        fork = grbm_sim.fork("t.jsonl", at, policy="most-common", output="f.jsonl", force=True)
        assert fork.hits == at
        assert grbm_sim.replay("f.jsonl", rerun=True).ok


def test_runs_without_a_clock_and_shadows_do_them_too():
    (row,) = grbm_sim.sweep(["red"], policy=Prepared, workers=0).rows
    assert (row["hits"], row["cost"]) == (1, 1)
    assert grbm_sim.run(["red"], policy=Prepared(lazy=True)).stats["shadow_cost"] == 1


def test_in_a_fork_they_come_before_the_next_item():
    grbm_sim.run(["a", "red"], buffer=0, policy="oldest-first", log="t.jsonl")
    fork = grbm_sim.fork("t.jsonl", 1, policy=Prepared, output="f.jsonl")
    assert (fork.hits, fork.moves_by_reason) == (1, {"overflow": 1, "start": 1})
    assert grbm_sim.replay("f.jsonl", rerun=True, policy=Prepared).ok


def test_a_station_moves_while_it_waits_for_its_first_item():
    env = simpy.Environment(initial_time=100)
    station = grbm_sim.Station(env, policy=Prepared, move_time=10, log="s.jsonl")
    env.run(until=106)
    done = station.put("red", service_time=1)
    station.close()
    env.run()
    result = station.result()
    assert (done.value.started, result.moving_time, result.duration) == (110, 10, 5)
    assert (result.server_use[0].moving, result.utilization) == (0.8, 1)
    assert grbm_sim.replay("s.jsonl", rerun=True, policy=Prepared).ok
