"""Parallel servers and early service."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim import Arrival
from grbm_sim.engine import machine
from grbm_sim.model.timed import queues
from tests.helpers import ALL_POLICIES, cli, events_of, forge, line_of, sequences, timed_runs

POLICIES = [
    *ALL_POLICIES,
    *(f"most-common:evict={order}" for order in ("fifo", "random", "marking", "lfu")),
    "bounded-waste:lazy=true",
]


@settings(max_examples=150)
@given(timed_runs(), st.sampled_from(POLICIES))
def test_no_limit_is_passed_and_no_server_does_two_things_at_once(run, policy):
    items, options = run
    result = grbm_sim.run(items, **options, policy=policy, check=True, log="t.jsonl", force=True)
    assert result.ok
    events, rows = list(grbm_sim.read_events("t.jsonl")), grbm_sim.schedule("t.jsonl")
    jobs, buffered = defaultdict(list), defaultdict(list)
    for event in events:
        if "ends" in event.details:
            server = event.details.get("worker", event.details.get("server"))
            jobs[server].append((event["starts"], event["ends"]))
        if event.event == "arrival" and "server" not in event.details:
            buffered[event.color].append(event)
        for came in buffered.pop(event.color, []) if event.event in ("move", "block") else ():
            assert event.time <= came.time + options.get("max_wait", np.inf) + 1e-9
            assert event.step <= came.step + options.get("max_wait_steps", np.inf)
    for spans in jobs.values():
        assert all(a[1] <= b[0] for a, b in itertools.pairwise(spans))
    for row, item in zip(rows, items, strict=True):
        assert row["arrival_time"] == item.time <= row["service_time"]
        assert row["finish_time"] == row["service_time"] + item.service_time
    assert result.response.max == max(rows.columns["response_time"])
    replayed = grbm_sim.replay("t.jsonl", rerun=True)
    assert replayed.ok
    assert (replayed.figures(), replayed.server_use) == (result.figures(), result.server_use)


@settings(max_examples=60)
@given(timed_runs(limits=False), st.sampled_from(POLICIES))
def test_parallel_alone_never_changes_the_fingerprint(run, policy):
    items, options = run
    model = {key: options[key] for key in ("servers", "buffer", "block_cost")}
    plain = grbm_sim.run([item.color for item in items], **model, policy=policy)
    assert grbm_sim.run(items, **options, policy=policy).fingerprint == plain.fingerprint


@settings(max_examples=40)
@given(timed_runs(), st.sampled_from(["ers", "guarded", "most-common"]), st.data())
def test_a_fork_that_changes_nothing_is_the_same_run(run, policy, data):
    items, options = run
    result = grbm_sim.run(items, **options, policy=policy, log="t.jsonl", force=True)
    at = data.draw(st.integers(1, len(items)))
    same = grbm_sim.fork("t.jsonl", at, output="same.jsonl", force=True)
    assert (same.fingerprint, same.response) == (result.fingerprint, result.response)
    grbm_sim.fork("t.jsonl", at, policy="guarded", output="other.jsonl", force=True)
    assert grbm_sim.replay("other.jsonl", rerun=True).ok


@settings(max_examples=60)
@given(timed_runs(), st.sampled_from(["ers", "most-common", "square-root"]))
def test_a_shadow_meets_the_limits_as_a_run_of_its_own_does(run, policy):
    items, options = run
    events, _ = events_of(items, **options, policy=policy)
    last = next(e.seq for e in events if e.event == "arrival" and e.step == len(items))
    end = next(e.seq for e in events if e.event == "end_of_input")
    assert not any(e.is_timer for e in events[last:end])
    prices = {"move": 1, "block": options["block_cost"]}
    cost = sum(prices.get(event.event, 0) for event in events)
    lazy = grbm_sim.run(items, **options, policy=f"{policy}:lazy=true")
    assert lazy.stats["shadow_cost"] == cost


@pytest.mark.parametrize(("servers", "load"), [(1, 0.6), (3, 0.4)])
def test_waiting_matches_the_pollaczek_khinchine_formula(servers, load):
    """With a server for each color, each is an M/G/1 queue. Services are uniform on 0 to 2."""
    rng, count = np.random.default_rng(1), 40_000
    colors, services = rng.integers(servers, size=count), rng.uniform(0, 2, count)
    times = np.cumsum(rng.exponential(1 / (load * servers), count))
    items = list(map(Arrival, colors.tolist(), times.tolist(), services.tolist()))
    result = grbm_sim.run(items, servers=servers, buffer=0, policy="oldest-first", parallel=True)
    assert result.waiting.time.mean == pytest.approx(load * (4 / 3) / (2 * (1 - load)), rel=0.05)
    assert result.response.mean == pytest.approx(result.waiting.time.mean + 1, rel=0.01)
    assert result.utilization == pytest.approx(load, rel=0.02)
    assert (result.overloaded, result.warnings) == (False, [])


def test_a_small_run_by_hand():
    items = [Arrival("a", 0), Arrival("b", 1), Arrival("a", 2), Arrival("a", 6), Arrival("c", 30)]
    timing = {"service_time": 1, "move_time": 4, "move_times": {"b": 10}, "max_wait": 5}
    result = grbm_sim.run(items, servers=2, policy="oldest-first", **timing, log="t.jsonl")
    columns = grbm_sim.schedule("t.jsonl").columns
    assert columns["service_time"] == [9, 16, 10, 11, 34]
    assert columns["server"] == [0, 1, 0, 0, 0]
    assert (result.duration, result.moves_by_reason) == (35, {"deadline": 2, "drain": 1})
    assert [(use.items, use.moving, use.serving) for use in result.server_use] == [
        (4, 8 / 35, 4 / 35),
        (1, 10 / 35, 1 / 35),
    ]
    move = line_of("t.jsonl", "move") - 1
    assert "max_wait" in " ".join(grbm_sim.why("t.jsonl", move).lines())
    assert "0: 11" in cli("debug", "t.jsonl", "-c", "step 5; show servers").stdout
    assert "busy until" in cli("replay", "t.jsonl", "--at", "3").stdout


def test_at_one_instant_arrivals_come_first_then_deadlines_then_idle_servers():
    items = [Arrival("a", 0), Arrival("b", 1), Arrival("c", 5), Arrival("c", 99)]
    events, _ = events_of(items, servers=3, policy="most-common", max_wait=5, idle_after=5)
    kinds = [event.event for event in events if event.time == 5]
    assert kinds == ["arrival", "deadline", "move", "idle", "move", "idle", "move"]


def test_servers_that_are_never_used_cost_nothing():
    options = {"servers": 1_000_000, "rate": 1, "service_time": 3, "max_wait": 2, "idle_after": 1}
    for policy in ("oldest-first", "guarded"):
        result = grbm_sim.run("zipf:items=500,colors=20", **options, policy=policy)
        assert 0 < len(result.server_use) <= 500


def test_overload_is_told():
    options = ("run", "zipf:items=300", "--rate", "1", "--no-log", "--service-time")
    assert "could not keep up" in cli(*options, "2").stdout
    assert "could not keep up" not in cli(*options, "0.2").stdout
    for service_time, overloaded in ((2, True), (0.2, False)):
        result = grbm_sim.run("zipf:items=300", rate=1, service_time=service_time)
        assert result.overloaded is overloaded


def test_utilization_is_a_share_of_all_servers_used_or_not():
    result = grbm_sim.run("a*10", servers=4, buffer=0, policy="oldest-first", service_time=1)
    assert (len(result.server_use), result.utilization) == (1, 0.25)


class OfTheRelease(grbm_sim.Policy):
    def overflow(self):
        self.move(next(iter(self.view.buffer)), 0)


@given(sequences())
@settings(max_examples=20)
def test_a_policy_that_knows_nothing_of_limits_answers_with_block_operations(colors):
    result = grbm_sim.run(colors, buffer=4, policy=OfTheRelease, max_wait_steps=2, check=True)
    assert result.ok
    assert "deadline" not in result.moves_by_reason
    assert result.waiting.steps.max <= 2


def test_a_policy_that_answers_wrongly_is_stopped():
    class Contrary(OfTheRelease):
        def serve_early(self, reason, colors, servers):
            self.block(list(self.view.buffer)[-1])

    with pytest.raises(grbm_sim.PolicyError, match=r"step 3.*not among the choices"):
        grbm_sim.run(list("abcd"), policy=Contrary, max_wait_steps=2)


LIMITS = [{"max_wait": 3}, {"due_after": 3}, {"idle_after": 3}, {"max_wait_steps": 3}]


@pytest.mark.parametrize("limit", LIMITS, ids=str)
def test_replay_and_check_catch_an_engine_that_ignores_a_limit(limit, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(machine, "next_timer", lambda state: np.inf)
        patch.setattr(machine, "is_overdue", lambda state: False)
        result = grbm_sim.run(
            "uniform:items=30", rate=1, **limit, check=True, log="t.jsonl", policy="most-common"
        )
    assert [statement.name for statement in result.checks[0].failed] == list(limit)
    with pytest.raises(grbm_sim.LogError, match=next(iter(limit))):
        grbm_sim.replay("t.jsonl")


def test_replay_and_check_catch_a_server_that_does_two_things_at_once(monkeypatch):
    add = queues.Queues.add

    def hasty(self, server, *rest):
        self.work.set(server, 0)
        return add(self, server, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(queues.Queues, "add", hasty)
        result = grbm_sim.run(
            "a*5", buffer=0, policy="most-common", service_time=2, check=True, log="t.jsonl"
        )
    assert [statement.name for statement in result.checks[0].failed] == ["parallel"]
    with pytest.raises(grbm_sim.LogError, match="the queues give starts"):
        grbm_sim.replay("t.jsonl")


def test_a_deadline_that_is_not_due_is_illegal():
    grbm_sim.run("uniform:items=30", rate=1, max_wait=2.5, log="t.jsonl", policy="most-common")
    forge("t.jsonl", line_of("t.jsonl", "deadline"), time=2.25)
    with pytest.raises(grbm_sim.LogError, match="no such limit"):
        grbm_sim.replay("t.jsonl")


def test_the_duration_counts_from_the_first_arrival():
    items = [Arrival("a", 1000), Arrival("b", 1010)]
    assert grbm_sim.run(items, buffer=0, policy="oldest-first").throughput == 0.2
