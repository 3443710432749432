"""`review`, against a direct search from each state that shares no code with the solver."""

import functools
import itertools
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.common import countdown as deadline
from grbm_sim.eventlog.reader import is_log
from grbm_sim.offline.regret import position
from tests.helpers import ROOT, cli, cli_json, sequences, timed_runs

RELEASED = [
    path
    for path in sorted((ROOT / "tests" / "formats").glob("*/*.jsonl*"))
    if is_log(path) and not path.name.startswith("fork-of-first")  # whose review takes long
]
SIZES = st.fixed_dictionaries(
    {"servers": st.integers(0, 3), "buffer": st.integers(0, 4), "block_cost": st.integers(1, 2)}
)
SHORT = sequences("abcd", bursts=14, longest=3)
MOVE = re.compile(r"move server (\d+)(?: from (\w+))? to (\w+)")


class Referee:
    """The least cost from any state, by trying every operation on a buffered color at any time."""

    def __init__(self, colors, found):
        self.colors = colors
        self.found = found
        self.least = functools.cache(self._least)

    def after(self, state, color, server):
        step, buffer, servers = state
        if server is not None:
            servers = (*servers[:server], color, *servers[server + 1 :])
        return step, tuple(item for item in buffer if item != color), servers

    def arrived(self, state):
        step, buffer, servers = state
        if self.colors[step] not in servers:
            buffer = tuple(sorted([*buffer, self.colors[step]]))
        return step + 1, buffer, servers

    def cost_by(self, state, color, server):
        price = self.found.block_cost if server is None else 1
        return price + self.least(self.after(state, color, server))

    def _least(self, state):
        step, buffer, servers = state
        choices = itertools.product(set(buffer), [None, *range(len(servers))])
        costs = [self.cost_by(state, *choice) for choice in choices]
        if step < len(self.colors) and len(buffer) <= self.found.buffer:
            costs.append(self.least(self.arrived(state)))
        return min(costs, default=0)

    def cost_of_advice(self, state, better):
        step, buffer, servers = state
        if better == "nothing yet":
            assert len(buffer) <= self.found.buffer
            return self.least(self.arrived(state))
        if better == "nothing":
            assert step == len(self.colors) and not buffer
            return 0
        if move := MOVE.fullmatch(better):
            assert servers[int(move[1])] == move[2]
            return self.cost_by(state, move[3], int(move[1]))
        return self.cost_by(state, better.removeprefix("a block operation on "), None)


def assert_right(log):
    """Check a review's optimum, each regret and each better choice. Return the review."""
    found = grbm_sim.review(log, time_limit=1000)
    events = list(grbm_sim.read_events(log))
    referee = Referee([event.color for event in events if event.event == "arrival"], found)
    state = (0, (), (None,) * found.servers)
    assert found.lower == found.upper == referee.least(state)
    advice = {mistake.seq: mistake.better for mistake in found.mistakes}
    expected = []
    for event in events:
        if event.event == "arrival":
            state = referee.arrived(state)
        elif event.event in ("move", "block"):
            choice = event.color, event.details.get("server")
            if regret := referee.cost_by(state, *choice) - referee.least(state):
                expected.append((event.seq, event.step, regret, event["reason"]))
                assert referee.cost_of_advice(state, advice[event.seq]) == referee.least(state)
            state = referee.after(state, *choice)
    assert [(m.seq, m.step, m.regret, m.reason) for m in found.mistakes] == expected
    assert sum(found.regret_by_reason.values()) == grbm_sim.replay(log).cost - found.upper
    assert found.complete and found.reviewed_steps == found.items
    return found


def logged(source, **options):
    return grbm_sim.run(source, **options, log="run.jsonl", force=True).log


@settings(max_examples=25)
@given(SHORT, SIZES)
@pytest.mark.parametrize("policy", ["ers", "ers:gamma=3,volume=1", "guarded"])
def test_the_regrets_are_right_and_add_up(policy, colors, size):
    assert_right(logged(colors, **size, policy=policy))


@settings(max_examples=25)
@given(SHORT, SIZES, st.floats(0, 1))
def test_so_they_do_in_a_fork(colors, size, share):
    log = logged(colors, **size, policy="ers")
    at = max(1, int(share * len(colors)))
    assert_right(grbm_sim.fork(log, at, policy="most-common", output="f.jsonl", force=True).log)


@settings(max_examples=25)
@given(timed_runs())
def test_so_they_do_with_times_and_early_service(run):
    items, options = run
    found = assert_right(logged(items[:20], **options, policy="oldest-first"))
    assert any("ignores waiting limits" in text for text in found.warnings) == found.ignores_limits


@settings(max_examples=25)
@given(SHORT, SIZES)
def test_the_compiled_search_gives_the_same(colors, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(position, "_WORTH_COMPILING", 0)
        assert_right(logged(colors, **size, policy="random-choice"))


class Wasteful(grbm_sim.Rule):
    """It places its last server first, before any item has come."""

    def start(self):
        self.move("x", 1)

    def choose(self, view):
        return min(view.buffer, key=view.buffer.get)


def test_a_policy_of_ones_own_is_reviewed_from_the_log_alone():
    found = assert_right(logged(list("aaabcbcbdab"), servers=2, buffer=3, policy=Wasteful))
    assert (found.mistakes[0].step, found.mistakes[0].better) == (0, "nothing yet")


def test_the_better_choice_has_the_runs_own_number_of_a_server():
    found = assert_right(logged(list("aaabxxxxaaaaxxxxb"), servers=2, buffer=3, policy=Wasteful))
    assert found.mistakes[0].better == "move server 0 to a"


def test_the_best_schedule_has_no_mistake():
    found = grbm_sim.review(grbm_sim.optimum("tour", log="best.jsonl").log)
    assert found.complete and found.mistakes == []


def test_a_huge_buffer_costs_no_time():
    log = logged(list("abcabcab"), servers=2, buffer=10**7, policy="oldest-first", max_wait_steps=1)
    assert assert_right(log).mistakes


@pytest.mark.parametrize("log", RELEASED, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_the_logs_of_earlier_releases_are_reviewed(log):
    found = grbm_sim.review(log, time_limit=1000)
    assert sum(found.regret_by_reason.values()) == grbm_sim.replay(log).cost - found.lower


def test_the_report_leads_to_why(tour_log):
    found = cli_json("review", tour_log)
    first = found["mistakes"][0]
    assert (found["cost"], found["lower"], found["upper"], found["exact"]) == (18, 8, 8, True)
    assert first["did"] in cli("why", tour_log, first["seq"]).stdout
    text = cli("review", tour_log).stdout
    assert f"better: {first['better']}" in text and "10 in 10 mistakes (10 request)" in text


def test_too_wide_a_bracket_proves_nothing():
    log = logged("zipf:items=1500,colors=40", servers=3, buffer=20, policy="oldest-first")
    found = cli_json("review", log, "--time-limit", 0)
    assert (found["mistakes"], found["exact"], found["complete"]) == ([], False, False)
    assert found["unexplained"] == found["cost"] - found["lower"]
    text = cli("review", log, "--time-limit", 0).stdout
    assert f"complete only up to step {found['reviewed_steps']} " in text and "shrink" in text


@pytest.mark.parametrize("by_ctrl_c", [True, False])
def test_a_review_that_is_stopped_keeps_what_it_has_proven(by_ctrl_c, tour_log, monkeypatch):
    def stop_after_three(done, total, text):
        if "3 mistakes" in text and by_ctrl_c:
            raise KeyboardInterrupt
        if "3 mistakes" in text:
            monkeypatch.setattr(deadline, "_paused", -1e6)

    whole = grbm_sim.review(tour_log)
    part = grbm_sim.review(tour_log, progress=stop_after_three)
    assert (part.interrupted, part.complete, part.exact) == (by_ctrl_c, False, True)
    assert part.mistakes == whole.mistakes[:3]
    assert part.unexplained == sum(mistake.regret for mistake in whole.mistakes[3:])
    assert whole.mistakes[2].step <= part.reviewed_steps < whole.mistakes[3].step


def test_a_log_that_is_cut_short_is_reviewed_up_to_there(tour_log):
    tour_log.write_bytes(tour_log.read_bytes()[:6000])
    found = cli_json("review", tour_log, status=1)
    assert found["cut_short"] and "as if the input had ended there" in found["warnings"][0]
    assert sum(found["regret_by_reason"].values()) == found["cost"] - found["upper"] > 0


def test_paging_gets_the_remark_about_textbooks():
    (warning,) = grbm_sim.review(logged(list("abca"), buffer=0, policy="oldest-first")).warnings
    assert "--block-cost 2" in warning


def test_bad_input_is_named(tour_log):
    Path("trace.txt").write_text("a\nb\n")
    assert "no grbm-sim log" in cli("review", "trace.txt").stderr
    assert "time_limit must be at least 0" in cli("review", tour_log, "--time-limit", -1).stderr
    assert "Add --review" in cli("view", tour_log, "-o", "p.html", "--time-limit", 1).stderr
