import copy
import os
import pickle
import re

import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.engine.machine import Machine
from grbm_sim.engine.processes import Engine
from grbm_sim.engine.turns import ARRIVALS, MARKINGS, MOVES, ORDER, REQUESTS, TICKS
from grbm_sim.model.meter import Meter
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.policies.execution import as_executed
from grbm_sim.scenario.policy_factory import make_policy
from tests.helpers import ALL_POLICIES, events_of, sequences, spawn


def machine_for(policy, k, b):
    return Machine(State(Model(k, b), Meter()), as_executed(make_policy(policy)), seed=3)


def test_each_kind_of_event_comes_from_its_own_simpy_process():
    simulation, makers = grbm_sim.Simulation("tour"), {}
    engine = simulation._driver.engine
    simulation.subscribe(lambda e: makers.setdefault(e.event, set()).add(engine.env.active_process))
    simulation.finish()
    assert isinstance(engine.buffer, simpy.resources.base.BaseResource)
    processes = [
        makers[kind] for kind in ("arrival", "explicit_request", "mark", "dual_tick", "move")
    ]
    assert [len(made_by) for made_by in processes] == [1] * 5
    assert len(set.union(*processes)) == 5
    assert makers["block"] == makers["move"]


def test_the_process_that_runs_is_the_first_in_order_that_has_work():
    simulation, ranks = grbm_sim.Simulation("tour"), []
    machine, policy = simulation._driver.machine, simulation.policy
    next_stage = Machine.next_stage

    def watched(self):
        busy = {MOVES: self.orders or (self.draining and self.state.size), REQUESTS: policy._owed}
        busy |= {MARKINGS: policy._due or policy._closing_mark, TICKS: policy._base.violated()}
        ranks.append(next(stage for stage in ORDER if busy.get(stage, True)))
        assert next_stage(self) == ranks[-1]
        return ranks[-1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(machine), "next_stage", watched)
        simulation.finish()
    assert set(ranks) == {MOVES, REQUESTS, MARKINGS, TICKS, ARRIVALS}


@settings(max_examples=120)
@given(sequences(), st.integers(1, 3), st.integers(0, 12), st.sampled_from(ALL_POLICIES))
def test_a_shadow_run_decides_as_the_simpy_run_does(colors, k, b, policy):
    machine = machine_for(policy, k, b)
    machine.play(colors)
    result = grbm_sim.run(colors, servers=k, buffer=b, policy=policy, seed=3, check=True)
    assert machine.state.meter.fingerprint.text() == result.fingerprint
    assert result.checks[0].failed == []


@pytest.mark.parametrize("policy", ALL_POLICIES)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_all_the_state_can_be_copied_in_mid_run(policy, duplicate):
    colors = list(grbm_sim.zipf(600, 30).colors())
    machine = machine_for(policy, 2, 20)
    engine = Engine(machine, colors)
    engine.advance(300)
    twin = duplicate(machine)
    engine.advance(10**9)
    Engine(twin, colors[300:]).advance(10**9)
    assert twin.state.meter.fingerprint.text() == machine.state.meter.fingerprint.text()


def test_a_small_run_worked_by_hand():
    events, result = events_of("(a b a c a b)", servers=1, buffer=2, policy="oldest-first")
    moves = [(e.step, e.color, e["served"], e["reason"]) for e in events if e.event == "move"]
    assert moves == [(3, "a", 2, "overflow"), (6, "b", 2, "overflow"), (6, "c", 1, "drain")]
    assert (result.cost, result.hits, result.colors) == (3, 1, 3)
    assert result.waiting.steps.mean == pytest.approx((2 + 4 + 0 + 2 + 0 + 0) / 6)
    assert (result.waiting.steps.median, result.waiting.steps.max) == (0, 4)
    assert result.occupancy.mean == pytest.approx((1 + 2 + 1 + 2 + 2 + 1) / 6)


def test_the_input_is_streamed():
    taken = []

    def endless():
        while True:
            taken.append(None)
            yield len(taken) % 7

    simulation = grbm_sim.Simulation(endless())
    simulation.step(50)
    assert len(taken) == simulation.view.step == 50


def test_a_color_is_its_text_less_white_space():
    assert grbm_sim.run([1, " 1 ", "1\n", "01", "1.0"]).colors == 3


@pytest.mark.parametrize("item", [None, "", " ", [], float("nan"), "x" * 5000, "\ud800"])
def test_an_item_that_is_no_color_is_named(item):
    with pytest.raises(grbm_sim.InputError, match="item 2: "):
        grbm_sim.run(["a", item])


@pytest.mark.parametrize(
    ("act", "complaint"),
    [
        (lambda p: None, "served no buffered color"),
        (lambda p: p.block("zebra"), "served no buffered color"),
        (lambda p: p.move("b", 2), "there is no server 2"),
        (lambda p: p.move("b", -1), "there is no server -1"),
        (lambda p: p.move("b", "0"), "a server is a number"),
        (lambda p: (p.move("b", 0), p.move("b", 1)), "server 0 is on 'b' already"),
    ],
)
def test_a_policy_that_breaks_the_model_is_stopped_by_name_and_step(act, complaint):
    class Rogue(grbm_sim.Policy):
        def overflow(self):
            act(self)

    with pytest.raises(
        grbm_sim.PolicyError, match=f"Rogue broke the model in step 2: .*{complaint}"
    ):
        grbm_sim.run(["a", "b"], servers=2, buffer=1, policy=Rogue, log="rogue.jsonl")
    assert grbm_sim.replay("rogue.jsonl").items == 1


def test_a_block_operation_that_would_serve_nothing_is_free():
    class Twice(grbm_sim.Policy):
        def overflow(self):
            self.block("a")
            self.block("a")

    assert grbm_sim.run("a*3", buffer=0, block_cost=2, policy=Twice).cost == 6


def test_the_fingerprint_is_the_same_in_every_process_with_the_log_on_or_off():
    source, prints = "zipf:items=1500,colors=40", set()
    for hash_seed, logging in (("0", "--no-log"), ("1", "--force"), ("4242", "--no-log")):
        arguments = (
            "run",
            source,
            "-k",
            3,
            "-b",
            40,
            "--policy",
            "guarded:members=ers-tuned:rounding=full",
            logging,
        )
        output = spawn(*arguments, env=os.environ | {"PYTHONHASHSEED": hash_seed}).stdout
        prints.add(re.search(r"fingerprint +(\w+)", output)[1])
    policy = "guarded:members=ers-tuned:rounding=full"
    assert prints == {grbm_sim.run(source, servers=3, buffer=40, policy=policy).fingerprint}


def test_the_policy_does_not_disturb_the_workloads_stream():
    arrivals = [
        [e.color for e in events_of("uniform:items=2500", policy=policy)[0] if e.event == "arrival"]
        for policy in ("oldest-first", "random-choice:evict=random")
    ]
    assert arrivals[0] == arrivals[1] == list(grbm_sim.uniform(2500).colors())
