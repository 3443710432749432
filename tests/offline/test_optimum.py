import functools
import itertools

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.offline import solver, windows
from grbm_sim.offline.beam import Beam
from grbm_sim.offline.bracket import as_schedule, numbered
from grbm_sim.offline.exact import search
from grbm_sim.offline.relaxation import Relaxation
from grbm_sim.offline.tabulated import tabulate
from grbm_sim.policies.scheduled import Scheduled
from tests.helpers import cli_json
from tests.shared import cases, source_of

MODELS = st.builds(Model, st.integers(0, 3), st.integers(0, 4), st.integers(1, 2))
BUFFERED = st.builds(Model, st.integers(1, 5), st.integers(1, 4), st.integers(1, 2))


def brute_force(colors, model):
    """Try every operation, on any color, at any time: none of the searches' shortcuts."""

    @functools.cache
    def best(step, buffer, servers, operations_left):
        costs = []
        if step == len(colors) and not buffer:
            return 0
        if step < len(colors) and len(buffer) <= model.buffer:
            arrived = buffer if colors[step] in servers else tuple(sorted([*buffer, colors[step]]))
            costs.append(best(step + 1, arrived, servers, 3))
        for color in set(colors) - servers if operations_left or step == len(colors) else ():
            rest = tuple(item for item in buffer if item != color)
            if rest == buffer and not operations_left:
                continue
            left = max(0, operations_left - 1)
            costs.append(model.block_cost + best(step, rest, servers, left))
            for donor in [*servers, *[None] * (len(servers) < model.servers)]:
                costs.append(1 + best(step, rest, servers - {donor} | {color}, left))
        return min(costs, default=10**6)

    return best(0, (), frozenset(), 3)


def cost_of(schedule, colors, model):
    """Play a schedule in the engine, which enforces the model."""
    size = {"servers": model.servers, "buffer": model.buffer, "block_cost": model.block_cost}
    return grbm_sim.run(colors, **size, policy=Scheduled(schedule)).cost


@settings(max_examples=150)
@given(st.text("abcd", min_size=6, max_size=16), MODELS)
def test_the_exact_methods_agree_with_brute_force(text, model):
    colors, (items, names) = list(text), numbered(text)
    expected, found = brute_force(colors, model), solver.solve(colors, model, 60)
    assert (found.lower, found.upper, found.exact) == (expected, expected, True)
    assert cost_of(found.schedule, colors, model) == expected
    assert search(items, model).cost == tabulate(len(names), model).cost(items) == expected


@pytest.mark.parametrize("block_cost", [1, 2])
@pytest.mark.parametrize("case", cases("block_device_optimum"))
def test_the_optimum_without_servers(case, block_cost):
    source, options = source_of(case)
    found = grbm_sim.optimum(source, **options, block_cost=block_cost, log="o.jsonl")
    assert found.lower == found.upper == block_cost * case["cost"]
    assert grbm_sim.replay("o.jsonl").cost == found.upper


@settings(max_examples=80)
@given(
    st.text("abcdefg", min_size=25, max_size=50),
    BUFFERED,
    st.sampled_from([150, 10**6]),
    st.sampled_from([0, 3, 25]),
    st.sampled_from([1, 5, 10**4]),
)
def test_the_bounds_are_valid_wherever_they_stop(text, model, cells, rounds, width):
    items, names = numbered(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(windows, "MAX_CELLS", cells)
        relaxations = [Relaxation(window, model) for window in windows.cut(items, model)]
    for relaxation in relaxations:
        for _ in range(rounds):
            relaxation.improve()
        relaxation.certify()
    optimum, beam = search(items, model).cost, Beam(model, width, np.inf)
    assert sum(np.ceil(relaxation.bound - 1e-6) for relaxation in relaxations) <= optimum
    found = beam.run(relaxations, np.inf)
    assert cost_of(as_schedule(found.decisions, names), list(text), model) == found.cost >= optimum
    assert found.cost == optimum or not beam.complete
    if len(relaxations) == 1 and model.servers <= 3:  # pruning by the bound loses no optimum
        assert Beam(model, 10**4, optimum + 1).run(relaxations, np.inf).cost == optimum


def flow_lp(items, model):
    """Solve the LP behind the relaxation: a unit flow for each color, and two rows a step."""
    lp, states = highspy.Highs(), [*range(model.buffer + 1), "server"]
    lp.silent()
    held, served = [0] * len(items), [0] * len(items)
    for color in set(items):
        inflow = {0: 1}
        for step, item in enumerate(items):
            following = dict.fromkeys(states, 0)
            for state, supply in inflow.items():
                if state == "server":
                    arcs = [("server", 0)] + [(0, 0)] * (item != color)
                else:
                    count = state + (item == color)
                    arcs = [("server", 1), (0, model.block_cost)] + [(count, 0)] * (
                        count <= model.buffer
                    )
                last = step == len(items) - 1
                flows = [
                    lp.addVariable(obj=cost + (last and to not in (0, "server")))
                    for to, cost in arcs
                ]
                lp.addConstr(sum(flows) == supply)
                for (to, _), flow in zip(arcs, flows, strict=True):
                    following[to] = following[to] + flow
                    served[step] = served[step] + flow * (to == "server")
                    held[step] = held[step] + flow * (0 if to == "server" else to)
            inflow = {state: flow for state, flow in following.items() if not isinstance(flow, int)}
    for step in range(len(items)):
        lp.addConstr(held[step] <= model.buffer)
        lp.addConstr(served[step] <= model.servers)
    lp.run()
    return lp.getObjectiveValue()


def test_the_relaxation_comes_close_to_the_lp_from_below():
    model, (items, _) = Model(2, 3), numbered(list(grbm_sim.zipf(70, 8).colors()))
    relaxation = Relaxation(next(windows.cut(items, model)), model)
    while not relaxation.converged:
        relaxation.improve()
    relaxation.certify()
    value = flow_lp(items, model)
    assert 0.98 * value < relaxation.bound <= value + 1e-6


@pytest.mark.parametrize("seconds", [0, 0.5])
def test_a_hard_input_gets_a_bracket_and_a_schedule_that_replays(seconds):
    source = "zipf:items=1500,colors=40"
    found = cli_json(
        "optimum", source, "-k", 3, "-b", 20, "--time-limit", seconds, "--log", "o.jsonl"
    )
    assert 40 <= found["lower"] < found["upper"] == grbm_sim.replay("o.jsonl").cost
    assert found["exact"] is False


def test_the_search_stops_when_its_clock_says_so(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr("time.monotonic", lambda: next(clock) / 100)
    found = solver.solve(list(grbm_sim.zipf(300, 30).colors()), Model(3, 20), 10)
    assert 900 < next(clock) < 1020
    assert found.lower < found.upper


def test_exact_search_names_its_limits():
    with pytest.raises(grbm_sim.InputError, match="100,001 items are above exact search's limit"):
        solver.exact_cost(["a"] * 100_001, Model(1, 1))
    with pytest.raises(grbm_sim.InputError, match="limit of 200,000 states"):
        solver.exact_cost(list(grbm_sim.uniform(400, 100).colors()), Model(8, 30))
