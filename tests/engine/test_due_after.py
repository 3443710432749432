"""`due_after`: a waiting limit that never stacks one move on another."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim import Arrival
from grbm_sim.model.timed import queues
from tests.helpers import ALL_POLICIES, cli, events_of, timed_runs

ITEMS = [Arrival("a", 0), Arrival("b", 1), Arrival("a", 5), Arrival("a", 6), Arrival("c", 99)]
TIMING = {"move_time": 10, "service_time": 2, "due_after": 3}


def test_a_due_item_waits_for_the_end_of_the_batch_but_not_for_later_hits():
    events, result = events_of(ITEMS, policy="most-common", **TIMING)
    moves = [(e.color, e.time, e["starts"], e["reason"]) for e in events if e.event == "move"]
    assert moves == [("a", 3, 3, "due"), ("b", 15, 19, "due"), ("c", 99, 99, "drain")]
    assert result.moving_time == 30


def test_at_one_instant_deadlines_come_before_due_items_and_those_before_idle_servers():
    items = [Arrival("a", 0), Arrival("b", 1), Arrival("c", 2), Arrival("d", 2), Arrival("e", 99)]
    timing = {"max_wait": 5, "due_after": 4, "idle_after": 5}
    events, _ = events_of(
        items[:1] + items[2:], servers=3, policy="most-common", **timing | {"max_wait": 4}
    )
    assert [e.event for e in events if e.time == 4] == ["deadline", "move"]
    events, _ = events_of(items, servers=3, policy="most-common", **timing)
    assert [e.event for e in events if e.time == 5][:4] == ["due", "move", "idle", "move"]


@settings(max_examples=100)
@given(
    timed_runs(limits=False),
    st.sampled_from([*ALL_POLICIES, "most-common:lazy=true"]),
    st.sampled_from([0, 0.3, 2]),
)
def test_no_policy_gives_a_due_item_to_a_server_within_its_batch(run, policy, limit):
    events, _ = events_of(run[0], **run[1], policy=policy, due_after=limit)
    batch_ends = {}
    for event in (event for event in events if event.event in ("move", "block")):
        server = event["worker" if event.event == "block" else "server"]
        assert event["reason"] != "due" or batch_ends.get(server, 0) <= event.time + 1e-9
        batch_ends[server] = event["ends"]


def test_asking_for_less_waiting_does_not_give_much_more():
    source = Path(__file__).parent / "inputs" / "three_models.csv"
    options = {"column": "model", "time_column": "time", "buffer": 64, "policy": "oldest-first"}
    options |= {"move_time": 20, "service_time": 5}
    due, stacked = (grbm_sim.run(source, **options, **{k: 30}) for k in ("due_after", "max_wait"))
    assert due.waiting.time.mean < 65 < 500 < stacked.waiting.time.mean


def test_the_debugger_and_the_exports_know_a_due_item():
    grbm_sim.run(ITEMS, policy="most-common", **TIMING, log="t.jsonl")
    shown = cli("debug", "t.jsonl", "-c", "break due color b; continue; why").stdout
    assert "item 2 (b) fell due at time 15" in shown
    assert "finished its batch" in shown
    assert cli("export", "t.jsonl", "-o", "trace.json").exit_code == 0
    assert '"due b"' in Path("trace.json").read_text()


def test_replay_and_check_catch_an_engine_that_stacks_moves(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(queues.Queues, "add_batch", queues.Queues.add)
        result = grbm_sim.run(ITEMS, policy="most-common", **TIMING, check=True, log="t.jsonl")
    assert [statement.name for statement in result.checks[0].failed] == ["due_after"]
    with pytest.raises(grbm_sim.LogError, match="no such limit"):
        grbm_sim.replay("t.jsonl")


def test_one_limit_that_is_given_takes_the_place_of_a_scenarios_other_one():
    def reasons(timing, **options):
        Path("s.toml").write_text(
            'policy = "oldest-first"\n[workload]\nsequence = "(a b c)*9"\n'
            f"[timing]\nrate = 1\nmove_time = 9\n{timing}"
        )
        return grbm_sim.run("s.toml", **options).moves_by_reason.keys() & {"due", "deadline"}

    assert reasons("due_after = 1", max_wait=3) == {"deadline"}
    assert reasons("max_wait = 1", due_after=3) == {"due"}
    assert reasons("due_after = 1", max_wait=3, due_after=1) == {"due", "deadline"}
    assert reasons("due_after = 1\nmax_wait = 4", max_wait=3) == {"due", "deadline"}
