"""`review`, against a direct search from each state that shares no code with the solver."""

import functools
import itertools
import os
import random
import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.reader import is_log
from grbm_sim.offline.exact.dominance import COST, EMPTY, FIELDS
from grbm_sim.offline.exact.merging import MergingSearch
from grbm_sim.offline.regret import bisection, remembering
from grbm_sim.offline.regret.history import History
from tests.clocks import set_clock
from tests.helpers import COMMAND, ROOT, cli, cli_json, sequences, timed_runs

RELEASED = [
    path
    for path in sorted((ROOT / "tests" / "formats").glob("v[1-4]/*.jsonl*"))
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

    def kind_of_mistake(self, state, color):
        step, buffer, servers = state
        if len(buffer) <= self.found.buffer and (step < len(self.colors) or not buffer):
            return "early"
        ways = [*range(len(servers))] + [None] * (color in buffer)
        if any(self.cost_by(state, color, way) == self.least(state) for way in ways):
            return "way"
        return "color"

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
    """Check a review's optimum, and each regret, kind and better choice. Return the review."""
    found = grbm_sim.review(log)
    events = list(grbm_sim.read_events(log))
    referee = Referee([event.color for event in events if event.event == "arrival"], found)
    state = (0, (), (None,) * found.servers)
    assert found.lower == found.upper == referee.least(state)
    listed = {mistake.seq: mistake for mistake in found.mistakes}
    expected = []
    for event in events:
        if event.event == "arrival":
            state = referee.arrived(state)
        elif event.event in ("move", "block"):
            choice = event.color, event.details.get("server")
            if regret := referee.cost_by(state, *choice) - referee.least(state):
                kind = referee.kind_of_mistake(state, event.color)
                expected.append((event.seq, event.step, regret, event["reason"], kind))
                assert_better(listed[event.seq], referee, state)
            state = referee.after(state, *choice)
    assert [(m.seq, m.step, m.regret, m.reason, m.kind) for m in found.mistakes] == expected
    excess = grbm_sim.replay(log).cost - found.upper
    assert sum(found.regret_by_reason.values()) == sum(found.regret_by_kind.values()) == excess
    assert found.complete and found.reviewed_steps == found.items
    return found


def assert_better(mistake, referee, state):
    least = referee.least(state)
    assert referee.cost_of_advice(state, mistake.better) == least
    if mistake.kind == "early":
        assert mistake.better_color is None
    else:
        assert referee.cost_by(state, mistake.better_color, mistake.better_server) == least
        assert (mistake.better_color == mistake.color) == (mistake.kind == "way")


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


class Erratic(grbm_sim.Policy):
    """It makes every sort of operation: early ones, block operations, and moves that serve none."""

    def arrive(self, color, server):
        if self.rng.random() < 0.3:
            self.serve_one_of("abcdez")

    def overflow(self):
        self.serve_one_of(self.view.buffer)

    def serve_one_of(self, colors):
        view = self.view
        choices = [(color, None) for color in view.buffer]
        free_colors = [color for color in colors if not view.has_server(color)]
        choices += itertools.product(free_colors, range(len(view.servers)))
        if choices:
            color, server = choices[self.rng.integers(len(choices))]
            self.block(color) if server is None else self.move(color, server)


@pytest.fixture
def searches_meet_often(monkeypatch):
    monkeypatch.setattr(bisection, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(remembering, "_STRIDE", 3)


def random_run(seed, policy, servers, block_cost):
    draw = random.Random(f"{seed} {policy} {servers} {block_cost}")
    colors = draw.choices("abcde", weights=[5, 4, 3, 2, 1], k=draw.randint(20, 45 - 5 * servers))
    size = {"servers": servers, "buffer": draw.randint(0, 4 - servers // 2)}
    return logged(colors, **size, block_cost=block_cost, policy=policy, seed=seed)


@pytest.mark.usefixtures("searches_meet_often")
@pytest.mark.parametrize("block_cost", [1, 2])
@pytest.mark.parametrize("servers", [0, 1, 2, 3])
@pytest.mark.parametrize("policy", ["random-choice", "ers:gamma=3,volume=1", Erratic])
@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(2, 20), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_searches_that_meet_give_what_direct_search_does(seeds, policy, servers, block_cost):
    for seed in seeds:
        assert_right(random_run(seed, policy, servers, block_cost))


@pytest.mark.usefixtures("searches_meet_often")
@pytest.mark.parametrize(
    ("limit", "value"), [("EXACT_WIDTH", 3), ("_MOST_TRACED", 20), ("_MOST_KNOWN", 0)]
)
def test_so_they_do_past_each_limit(limit, value, monkeypatch):
    monkeypatch.setattr(remembering, limit, value)
    for seed in range(4):
        assert_right(random_run(seed, Erratic, 1 + seed % 2, 1 + seed // 2))


def test_the_solver_tells_the_kinds_apart_too():
    kinds = set()
    for seed in range(8):
        found = assert_right(random_run(seed, Erratic, seed % 4, 1 + seed // 4))
        kinds |= found.regret_by_kind.keys()
    assert kinds == {"early", "way", "color"}


@pytest.mark.parametrize("block_cost", [1, 2])
@pytest.mark.parametrize("buffer", [0, 2])
def test_one_of_the_ways_that_are_tried_is_as_good_as_any(buffer, block_cost):
    size = {"servers": 2, "buffer": buffer, "block_cost": block_cost}
    for seed in range(3):
        log = logged("uniform:items=40,colors=5", **size, policy="random-choice", seed=seed)
        history = History(Playback(log))
        referee = Referee(history.colors, history.model)
        for index in range(len(history.operations)):
            real = history.state_before(index)
            buffered = tuple(sorted(item.color for item in real.buffered_items()))
            state = real.step, buffered, tuple(real.servers)
            for color in sorted(history.numbers.keys() - real.server_of.keys()):
                every = [0, 1] + [None] * (color in buffered)
                tried = [way.server for way in bisection._list_ways(history, real, color)]
                costs = {server: referee.cost_by(state, color, server) for server in every}
                assert min(map(costs.get, tried)) == min(costs.values())


def test_two_searches_meet_only_if_their_states_and_relative_costs_are_equal():
    def digest(colors, states, costs):
        origins = np.zeros((len(costs), FIELDS), np.int32)
        origins[:, COST] = costs
        search = SimpleNamespace(colors=colors, states=np.array(states, np.int32), origins=origins)
        search.least_operations = min(costs)
        return remembering._identify(search)[0]

    first = digest([4, 7], [[0, 3], [2, 0]], [5, 6])
    assert first == digest([7, 9, 4], [[0, EMPTY, 2], [3, EMPTY, 0]], [1, 0])
    assert first != digest([4, 7], [[0, 3], [2, 0]], [5, 5])
    assert first != digest([4, 8], [[0, 3], [2, 0]], [5, 6])
    assert first != digest([4, 7], [[0, 2], [2, 0]], [5, 6])


def test_the_work_grows_in_proportion_to_the_length(monkeypatch):
    advance, steps = MergingSearch.advance, []
    monkeypatch.setattr(MergingSearch, "advance", lambda self: (steps.append(1), advance(self)))

    def work(items):
        steps.clear()
        log = logged(f"zipf:items={items},colors=6", buffer=3, policy="oldest-first")
        assert grbm_sim.review(log).complete
        return len(steps)

    assert 0 < work(1000) < 1.5 * 5 * work(200)


def test_an_input_whose_optimum_takes_no_search_gets_no_wide_one(monkeypatch):
    """Any three of the single items could be held, so that an exact search has many states."""
    advance, widths = MergingSearch.advance, []
    monkeypatch.setattr(
        MergingSearch, "advance", lambda self: (widths.append(len(self.states)), advance(self))
    )
    found = grbm_sim.review(logged("(x x n*new(1))*30", buffer=3, policy="oldest-first"))
    assert found.complete and found.mistakes and max(widths) < 200


@pytest.mark.parametrize("most_known", [0, 10**6])
def test_what_is_remembered_is_bounded_and_freed(most_known, monkeypatch):
    remember, sizes = remembering.RememberingSearch._remember, []

    def watched(self, *arguments):
        remember(self, *arguments)
        sizes.append(sum(map(len, self._endings.values())))

    monkeypatch.setattr(remembering, "_MOST_KNOWN", most_known)
    monkeypatch.setattr(remembering.RememberingSearch, "_remember", watched)
    log = logged("zipf:items=320,colors=6", buffer=3, policy="oldest-first")
    assert grbm_sim.review(log).complete
    checkpoints = 320 // remembering._STRIDE
    assert (max(sizes) <= checkpoints) == (most_known == 0)
    assert sizes[-1] < checkpoints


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
    found = grbm_sim.review(log)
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


def stopped_after(mistakes, log, monkeypatch, by_ctrl_c=True):
    def stop(done, total, text):
        if text.startswith(f"review: {mistakes} mistake"):
            if by_ctrl_c:
                raise KeyboardInterrupt
            set_clock(monkeypatch, lambda: 1e6)

    return grbm_sim.review(log, progress=stop)


@pytest.mark.parametrize("by_ctrl_c", [True, False])
def test_a_review_that_is_stopped_keeps_what_it_has_proven(by_ctrl_c, tour_log, monkeypatch):
    whole = grbm_sim.review(tour_log)
    part = stopped_after(3, tour_log, monkeypatch, by_ctrl_c)
    assert (part.interrupted, part.complete, part.exact) == (by_ctrl_c, False, True)
    assert part.mistakes == whole.mistakes[:3]
    assert part.unexplained == sum(mistake.regret for mistake in whole.mistakes[3:])
    assert whole.mistakes[2].step <= part.reviewed_steps < whole.mistakes[3].step


@pytest.mark.parametrize(("listed", "reviewed_steps"), [(0, -1), (1, 3)])
def test_a_step_counts_as_reviewed_only_with_all_its_mistakes(listed, reviewed_steps, monkeypatch):
    log = logged(list("aaabcbcbdab"), servers=2, buffer=3, policy=Wasteful)
    whole = grbm_sim.review(log)
    part = stopped_after(listed, log, monkeypatch)
    assert part.reviewed_steps == reviewed_steps
    assert all(m in part.mistakes for m in whole.mistakes if m.step <= part.reviewed_steps)


def test_a_mistake_has_the_figures_of_both_colors():
    """Item 5 overflows `a b b c b`. The server leaves x, which comes next, for the lone a."""
    colors = list("xxxxx" + "abbcb" + "xxxxxccaaaaa")
    found = assert_right(logged(colors, buffer=4, block_cost=1, policy="oldest-first"))
    row = found.rows[0]
    assert row == cli_json("review", "run.jsonl")["mistakes"][0]
    assert list(row.items())[7:] == [
        *{"kind": "color", "color": "a", "server": 0, "left_color": "x"}.items(),
        *{"waiting": 1, "age": 4, "next_in": 8, "left_next_in": 1}.items(),
        *{"better_color": "b", "better_server": None, "better_left_color": None}.items(),
        *{"better_waiting": 3, "better_age": 3, "better_next_in": None}.items(),
        ("better_left_next_in", None),
    ]


def test_the_summary_names_the_cures_and_the_medians():
    log = logged("zipf:items=100,colors=6", buffer=1, policy="oldest-first")
    found = grbm_sim.review(log)
    ways = [m for m in found.mistakes if m.kind == "way"]
    text = cli("review", log).stdout
    assert f"{found.regret_by_kind['way']}: a block operation on the same color was better" in text
    middle = (len(ways) - 1) // 2
    fields = ("waiting", "age", "next_in")
    medians = [sorted(getattr(m, field) or 10**9 for m in ways)[middle] for field in fields]
    assert re.search(r"way +the color served +{} +{} +{}\n".format(*medians), text)
    assert text.count("better: ") == len(found.mistakes)


def test_on_a_terminal_a_long_list_is_cut_so_that_the_summary_stays_in_view():
    pty = pytest.importorskip("pty")
    log = logged("uniform:items=60,colors=4", buffer=1, policy="ers")
    mistakes = len(grbm_sim.review(log).mistakes)
    screen, terminal = pty.openpty()
    command = [*COMMAND, "review", log, "--time-limit", "1e9"]
    size = {"COLUMNS": "80", "LINES": "24"}
    subprocess.run(command, stdout=terminal, env=os.environ | size, check=True)
    os.close(terminal)
    text = os.read(screen, 10_000).decode()
    os.close(screen)
    assert sum(-(-len(line) // 80) for line in text.splitlines()) <= 22
    assert f"and {mistakes - text.count('better: ')} more" in text and "regret  " in text


def test_a_result_is_reviewed_by_its_log():
    result = grbm_sim.run("tour", log=True)
    assert grbm_sim.review(result) == grbm_sim.review(result.log)
    with pytest.raises(grbm_sim.InputError, match=r"has no log.*log=True"):
        grbm_sim.review(grbm_sim.run("tour"))
    with pytest.raises(grbm_sim.InputError, match=r"type list.*log=True"):
        grbm_sim.review(list("abab"))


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
