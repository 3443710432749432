import builtins
import contextlib
import functools
import itertools
import pickle
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.common import countdown
from grbm_sim.model.problem import Model
from grbm_sim.model.timed.timing import NO_LIMITS
from grbm_sim.offline import greedy, narrowing, solver
from grbm_sim.offline.belady import paging_bound
from grbm_sim.offline.best_so_far import BestSoFar
from grbm_sim.offline.exact.small_inputs import search
from grbm_sim.offline.exact.tabulated import tabulate
from grbm_sim.offline.numbering.arrays import numbered
from grbm_sim.offline.relaxation import parts
from grbm_sim.policies.scheduled import Scheduled
from tests.helpers import cli, cli_json, sequences
from tests.shared import cases, source_of

MODELS = st.builds(Model, st.integers(0, 3), st.integers(0, 4), st.integers(1, 2))
HARD = "zipf:items=1500,colors=40"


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


@settings(max_examples=100)
@given(st.text("abcd", min_size=6, max_size=13), MODELS)
def test_the_exact_methods_agree_with_brute_force(text, model):
    colors, items = list(text), numbered(text).items
    expected, found = brute_force(colors, model), solver.solve(colors, model, 60)
    assert (found.lower, found.upper, found.exact) == (expected, expected, True)
    assert cost_of(found.schedule, colors, model) == expected
    assert search(items.data, model).cost == tabulate(len(set(text)), model).cost(items) == expected
    assert paging_bound(items, model) <= expected


@pytest.mark.parametrize("block_cost", [1, 2])
@pytest.mark.parametrize("case", cases("block_device_optimum"))
def test_the_optimum_without_servers(case, block_cost):
    source, options = source_of(case)
    found = grbm_sim.optimum(source, **options, block_cost=block_cost, log="o.jsonl")
    assert found.lower == found.upper == block_cost * case["cost"]
    assert grbm_sim.replay("o.jsonl").cost == found.upper


@pytest.mark.parametrize("block_cost", [1, 2])
@pytest.mark.parametrize("case", cases("block_device_optimum"))
def test_the_relaxation_and_the_beam_alone_find_it_too(case, block_cost, monkeypatch):
    monkeypatch.setattr(solver, "MAX_EXACT_ITEMS", 0)
    monkeypatch.setattr(narrowing, "bound_by_merging", lambda *_: None)
    source, options = source_of(case)
    found = grbm_sim.optimum(source, **options, block_cost=block_cost, time_limit=100)
    assert found.lower == found.upper == block_cost * case["cost"]


@settings(max_examples=60)
@given(sequences(bursts=40, longest=3), MODELS.filter(lambda m: m.buffer), st.integers(1, 6))
def test_the_parts_add_up_to_a_lower_bound(colors, model, pieces):
    items, quiet = numbered(colors).items, lambda *_: None
    best = search(items.data, model)
    known = BestSoFar(0, "", best, "", countdown.Countdown(None), quiet)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "_ROUNDS", 20)
        parts.bound_in_parts(known, items, model, min(pieces, len(items)), np.full((2, 1), 0.1), 0)
    assert known.lower <= best.cost


def test_an_input_with_too_many_states_is_bounded_in_parts(monkeypatch):
    monkeypatch.setattr(narrowing, "MOST_CELLS", 70_000)
    monkeypatch.setattr(parts, "_ROUNDS", 20)
    monkeypatch.setattr(solver, "MAX_EXACT_ITEMS", 0)
    colors, model = list(grbm_sim.uniform(8000, 6).colors()), Model(1, 40)
    found = solver.solve(colors, model, 1000)
    assert found.lower_method.endswith("in parts")
    assert found.lower < found.upper == cost_of(found.schedule, colors, model) < 1.35 * found.lower


@pytest.mark.parametrize(("seconds", "k"), [(0, 3), (0.5, 3), (0.5, 0)])
def test_a_hard_input_gets_a_bracket_and_a_schedule_that_replays(seconds, k, ticks):
    found = cli_json(
        "optimum", HARD, "-k", k, "-b", 20, "--time-limit", seconds, "--log", "o.jsonl"
    )
    assert 40 <= found["lower"] < found["upper"] == grbm_sim.replay("o.jsonl").cost
    assert found["exact"] is False


def test_the_search_stops_when_its_clock_says_so(ticks):
    found = solver.solve(grbm_sim.uniform(300, 12).colors(), Model(2, 10), 4)
    assert 280 < next(ticks) < 410
    assert found.lower < found.upper


def test_compiling_is_not_charged_to_the_time_limit(ticks, monkeypatch):
    def slow_import(name, *rest, real=builtins.__import__):
        if name == narrowing.__name__:
            next(itertools.islice(ticks, 10_000, None))
        return real(name, *rest)

    monkeypatch.setattr(builtins, "__import__", slow_import)
    found = solver.solve(list(grbm_sim.zipf(300, 30).colors()), Model(3, 20), 2)
    assert next(ticks) > 10_000
    assert "beam" in found.upper_method


def test_the_greedy_rules_are_tried_while_there_is_time(monkeypatch):
    monkeypatch.setattr(narrowing, "narrow", lambda *_: None)
    monkeypatch.setattr(solver, "MAX_EXACT_ITEMS", 0)
    colors, model = list(grbm_sim.zipf(1500, 40).colors()), Model(1, 100)
    hurried, found = (solver.solve(colors, model, seconds) for seconds in (0, 1000))
    assert (hurried.upper_method, found.upper_method) == ("Belady's rule", greedy.METHOD)
    assert hurried.upper > found.upper == cost_of(found.schedule, colors, model)
    assert greedy.greedy(numbered(colors).items, model, hurried.upper, lambda: False) is None


def test_compare_gets_the_tight_bracket(ticks):
    found = grbm_sim.compare(HARD, ["oldest-first"], servers=3, buffer=20, time_limit=3)
    assert found.upper < 1.08 * found.lower


def test_ctrl_c_returns_the_bracket_that_the_bar_shows(ticks, monkeypatch):
    shown = []

    def press_it_at_the_third_bracket(done, total, text):
        if text.startswith("optimum") and text not in shown:
            shown.append(text)
        if len(shown) == 3:
            raise KeyboardInterrupt

    bar = contextlib.nullcontext(press_it_at_the_third_bracket)
    monkeypatch.setattr("grbm_sim.cli.optimum.progress_bar", lambda: bar)
    found = cli_json("optimum", HARD, "-k", 3, "-b", 20, "--log", "o.jsonl", status=130)
    assert shown[-1] == f"optimum: {found['lower']} to {found['upper']}"
    assert found["interrupted"]
    assert grbm_sim.replay("o.jsonl").cost == found["upper"]
    shown.clear()
    assert "stopped by Ctrl-C" in cli("optimum", HARD, "-k", 3, "-b", 20).stdout
    shown.clear()
    with pytest.raises(KeyboardInterrupt):  # `compare` and `sweep` must stop, not go on
        solver.solve(grbm_sim.zipf(1500, 40).colors(), Model(3, 20), 10, bar.enter_result)


def test_ctrl_c_in_beladys_first_pass_returns_its_bracket(monkeypatch):
    def pressed_meanwhile(*arguments, real=solver.belady):
        signal.raise_signal(signal.SIGINT)
        return real(*arguments)

    monkeypatch.setattr(solver, "belady", pressed_meanwhile)
    found = cli_json("optimum", HARD, "-k", 3, "-b", 20, status=130)
    assert found["interrupted"] and found["upper_method"] == "Belady's rule"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_while_the_log_is_written_keeps_the_bracket(monkeypatch):
    def press_it_in_step_700(self, color, server, real=Scheduled.arrive):
        if self.view.step == 700:
            signal.raise_signal(signal.SIGINT)
        real(self, color, server)

    whole = cli_json("optimum", HARD, "-b", 0)
    monkeypatch.setattr(Scheduled, "arrive", press_it_in_step_700)
    found = cli_json("optimum", HARD, "-b", 0, "--log", "o.jsonl", status=130)
    assert (found["lower"], found["upper"], found["log"]) == (whole["lower"], whole["upper"], None)
    assert found["interrupted"] and "o.jsonl" in found["warnings"][-1]
    assert cli("replay", "o.jsonl").exit_code == 1  # it is marked as incomplete


@pytest.mark.parametrize("limit", [f"--{name.replace('_', '-')}" for name in NO_LIMITS])
def test_under_a_waiting_limit_the_optimum_is_only_a_lower_bound(limit):
    command = ("optimum", HARD, "-k", 2, "-b", 32, "--time-limit", 0)
    free, found = cli_json(*command), cli_json(*command, limit, 0)
    assert (free["warnings"], free["ignores_limits"], found["ignores_limits"]) == ([], False, True)
    assert "ignores waiting limits" in found["warnings"][0] and found["lower"] == free["lower"]
    text = cli(*command, limit, 0).stdout
    assert f"at least {free['lower']}" in text and "ignores waiting limits" in text
    assert str(free["upper"]) not in text and "exact" not in text


@pytest.mark.parametrize("times", [{"move_time": 5}, {"move_times": {"a": 5}}])
def test_the_optimum_says_that_it_does_not_speak_of_moving_time(times):
    (warning,) = grbm_sim.optimum(list("aba"), buffer=1, **times).warnings
    assert "moving time" in warning


def test_paging_at_block_cost_1_says_how_to_get_the_textbooks_figure():
    command = ("optimum", "(7 0 1 2 0 3 0 4 2 3 0 3 2 1 2 0 1 7 0 1)", "-k", 3)
    found = cli(*command, "-b", 0)
    assert "8, exact" in found.stdout and "Textbook paging is --block-cost 2" in found.stderr
    textbook = cli_json(*command, "-b", 0, "--block-cost", 2)
    assert (textbook["upper"], textbook["warnings"]) == (9, [])
    assert cli_json(*command, "-b", 1)["warnings"] == []


@pytest.mark.parametrize("option", [{"policy": "ers"}, {"rate": 2}, {"service_time": 3}])
def test_an_option_without_effect_is_named(option):
    (warning,) = grbm_sim.optimum("tour", **option).warnings
    assert f"{next(iter(option))} has no effect" in warning
    assert len(grbm_sim.optimum("tour", **option, log=True).warnings) == ("policy" in option)


@pytest.mark.parametrize("option", [{"expect": "cost < 1"}, {"check": True}])
def test_the_options_that_judge_a_run_are_refused(option):
    with pytest.raises(grbm_sim.InputError, match="optimum takes no"):
        grbm_sim.optimum("tour", **option)


@pytest.mark.parametrize(
    "script",
    [
        "def items():\n    yield 'a'\n    while True: open('late', 'w').close()\n",
        "items = ['a']\n\nwhile True: open('late', 'w').close()\n",
    ],
    ids=["while it gives items", "while it is loaded"],
)
def test_a_script_that_hangs_is_stopped_and_its_line_named(script, time_is_up):
    Path("hangs.py").write_text(script)
    found = cli("optimum", "hangs.py::items", "--time-limit", 0)
    assert found.exit_code == 2 and "hangs.py, line 3" in found.stderr


def test_a_long_trace_is_read_whole_past_the_limit(time_is_up):
    time_is_up.touch()
    Path("long.txt").write_text("a\nb\nc\n" * 400_000)
    assert grbm_sim.optimum("long.txt", buffer=0, time_limit=0).items == 1_200_000


def test_results_can_be_compared_and_pickled():
    found = grbm_sim.optimum("a b a c b a*3 c", servers=1, buffer=1)
    assert pickle.loads(pickle.dumps(found)) == found
    assert {type(operation.step) for operation in found.schedule} == {int}


def test_exact_search_names_its_limit_on_items():
    with pytest.raises(grbm_sim.InputError, match="100,001 items are above exact search's limit"):
        solver.exact_cost(["a"] * 100_001, Model(1, 1))


@pytest.mark.slow
def test_exact_search_names_its_limit_on_states():
    with pytest.raises(grbm_sim.InputError, match="limit of 200,000 states"):
        solver.exact_cost(list(grbm_sim.uniform(400, 100).colors()), Model(8, 30))
