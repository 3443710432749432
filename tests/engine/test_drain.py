"""The order and the cost of emptying the buffer at the end of the input."""

from pathlib import Path

import pytest

import grbm_sim
from grbm_sim import Arrival
from tests.helpers import cli, fed_station

INPUTS = Path(__file__).parent / "inputs"
TIMED = ("--column", "model", "--time-column", "time")


def test_with_idle_after_the_drain_follows_the_rule():
    policy = f"{INPUTS / 'priority_rule.py'}::Priority"
    timing = ("--move-time", 10, "--service-time", 5, "--policy", policy, "--force")
    for limit, expected in ((("--idle-after", 0), "AAAACCBB"), (("--max-wait", 99), "AAAABBCC")):
        cli("run", INPUTS / "swap_queue.csv", *TIMED, *timing, *limit, "--log", "t.jsonl")
        rows = sorted(grbm_sim.schedule("t.jsonl"), key=lambda row: row["service_time"])
        assert "".join(row["color"] for row in rows) == expected


@pytest.mark.parametrize("k", [0, 1])
def test_the_cost_of_a_shadow_includes_the_drain(k):
    source, options = INPUTS / "shadow_costs.txt", {"servers": k, "buffer": 4, "block_cost": 2}
    costs = grbm_sim.run(source, **options, policy="guarded").stats["shadow_costs"]
    assert costs["oldest-first"] == (5 if k else 10)
    assert costs == {spec: grbm_sim.run(source, **options, policy=spec).cost for spec in costs}


def test_a_shadow_meets_its_limits_until_a_station_is_closed():
    options = {"buffer": 200, "block_cost": 2, "due_after": 1, "block_time": 0}
    env, station, _ = fed_station(
        [Arrival("a", 0), Arrival("a", 3)], **options, policy="ers:lazy=true"
    )
    env.run(until=5)
    station.close()
    env.run()
    # The second item is a hit, but the shadow has no server there, and blocks again at time 4.
    assert (station.result().cost, station.result().stats["shadow_cost"]) == (1, 4)
