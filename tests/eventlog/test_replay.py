import json
import logging
from pathlib import Path

import pytest
import structlog
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.event_kinds import KINDS
from tests.helpers import ALL_POLICIES, cli, cli_json, forge, line_of, sequences


def test_the_log_keeps_the_contract(tour_log):
    header, *events, summary = map(json.loads, tour_log.read_text().splitlines())
    assert (header["format_version"], header["package_version"]) == (1, grbm_sim.__version__)
    assert (header["seed"], header["parameters"]["beta"], header["derived"]["jump"]) == (
        0,
        40,
        0.125,
    )
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    assert all({"step", "time"} <= event.keys() for event in events)
    assert all(("cause" in event) != (event["event"] == "arrival") for event in events)
    assert {event["event"] for event in events} == set(KINDS) - {
        "leader",
        "fork",
        "deadline",
        "due",
        "idle",
        "start",
    }
    assert (summary["cost"], summary["complete"]) == (18, True)


def test_logging_is_not_configured_globally(tour_log):
    assert not structlog.is_configured()
    assert logging.getLogger().level == logging.WARNING


@settings(max_examples=60)
@given(
    sequences(["a", 'é\n"', ',"crc":', "7"]),
    st.sampled_from(ALL_POLICIES),
    st.integers(1, 2),
    st.sampled_from(["", ".gz", ".zst", ".xz"]),
    st.data(),
)
def test_a_replay_gives_the_run_and_the_state_at_any_step(colors, policy, cost, suffix, data):
    log, step = f"log.jsonl{suffix}", data.draw(st.integers(0, len(colors) - 1))
    options = {"servers": 2, "buffer": 12 // cost**2, "block_cost": cost, "policy": policy}
    simulation = grbm_sim.Simulation(colors, **options, log=log, force=True)
    simulation.step(step)
    view, so_far = simulation.view, simulation.summary()
    live = (dict(view.buffer), list(view.servers), view.cost)
    result = simulation.finish()
    there = grbm_sim.replay(log, at=step)
    assert (there.state.buffer, there.state.servers, there.state.cost) == live
    if policy.partition(":")[0] == "ers":
        assert there.stats == pytest.approx(so_far.stats)
    replayed = grbm_sim.replay(log, rerun=True)
    assert replayed.ok
    assert replayed.figures() == result.figures()


def test_at_shows_marks_and_phase(tour_log):
    mark = next(e for e in grbm_sim.read_events(tour_log) if e.event == "mark")
    state = cli_json("replay", tour_log, "--at", mark.step)["state"]
    assert (state["marks"], state["phase"], state["servers"][0]) == ([mark.color], 1, mark.color)
    assert grbm_sim.replay(tour_log, at=48).state.phase == 4
    assert "has no step 49: its last is 48" in cli("replay", tour_log, "--at", 49).stderr


@pytest.mark.parametrize(
    ("kind", "change", "complaint"),
    [
        ("move", {"server": 7}, "field is missing or wrong"),
        ("move", {"server": -1}, "there is no server -1"),
        ("move", {"previous": "mauve"}, "was not on 'mauve'"),
        ("move", {"served": 99}, "not 99"),
        ("move", {"reason": "drain"}, "wrong side of the drain"),
        ("block", {"color": "mauve"}, "would serve nothing"),
        ("block", {"cause": 10**6}, "no earlier event"),
        ("block", {"step": 7}, "says step 7"),
        ("block", {"time": -1}, "time goes back"),
        ("block", {"seq": 1}, "lines are lost"),
        ("block", {"event": "teleport"}, "no kind of event"),
        ("arrival", {"server": 0}, "wrong server"),
        ("dual_tick", {"alpha": -1}, "α falls"),
        ("phase_end", {"phase": 5}, "this is phase 1"),
        ("round", {"round": 0}, "does not rise"),
    ],
)
def test_an_illegal_event_is_named_by_its_line(tour_log, kind, change, complaint):
    line = line_of(tour_log, kind)
    forge(tour_log, line, **change)
    with pytest.raises(grbm_sim.LogError, match=f"line {line}: .*{complaint}"):
        grbm_sim.replay(tour_log)


def test_an_overfull_buffer_is_illegal():
    grbm_sim.run("(a b c)", buffer=1, policy="oldest-first", log="l.jsonl")
    text = Path("l.jsonl").read_text()
    Path("l.jsonl").write_text(text.replace('"buffer":1', '"buffer":0', 1))
    with pytest.raises(grbm_sim.LogError, match=r"line 3: .*1 items in a buffer of 0"):
        grbm_sim.replay("l.jsonl")


def test_a_legal_edit_is_caught_too_and_all_before_it_stays_usable(tour_log):
    before, line = grbm_sim.replay(tour_log, at=29), line_of(tour_log, "arrival", step=31)
    lines = tour_log.read_text().splitlines()
    lines[line - 1] = json.dumps(json.loads(lines[line - 1]) | {"color": "mauve"})
    tour_log.write_text("\n".join(json.dumps(json.loads(text)) for text in lines))
    result = cli("replay", tour_log, "--json")
    assert result.exit_code == 2
    assert f"tour.jsonl, line {line}: the line was edited" in result.stderr
    assert (json.loads(result.stdout)["items"], json.loads(result.stdout)["complete"]) == (
        29,
        False,
    )
    assert grbm_sim.replay(tour_log, at=29) == before


def test_a_forged_summary_or_an_edited_header_is_caught(tour_log):
    text = tour_log.read_text()
    forge(tour_log, text.count("\n"), cost=1)
    assert "the summary has cost 1, but the events give 18" in cli("replay", tour_log).stderr
    tour_log.write_text(text.replace('"seed":0', '"seed":1', 1))
    assert "line 1: the header was edited" in cli("replay", tour_log).stderr


@pytest.mark.parametrize("suffix", ["", ".gz", ".zst"])
def test_a_log_cut_anywhere_replays_up_to_its_last_whole_step(suffix):
    whole = grbm_sim.run("zipf:items=700", policy="ers:gamma=3,volume=2", log=f"whole{suffix}").log
    content, steps = whole.read_bytes(), []
    for length in range(700, len(content) - 2, len(content) // 12):
        Path("cut").write_bytes(content[:length])
        cut = grbm_sim.replay("cut", rerun=True)
        assert (cut.complete, cut.difference) == (False, None)
        assert "incomplete" in cut.problem
        assert cut.state == grbm_sim.replay(whole, at=cut.items).state
        steps.append(cut.items)
    assert steps == sorted(steps)
    assert steps[-1] > 500
    assert cli("replay", "cut").exit_code == 1


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"a\nb\n", "line 1: this is no grbm-sim log"),
        (b'{"color": "a"}\n', "line 1: this is no grbm-sim log"),
        (
            b'{"format": "grbm-sim-log", "format_version": 4}\n',
            "line 1: .*version 4, newer.*Upgrade",
        ),
        (b"", "line 1: the log is empty"),
    ],
)
def test_what_is_no_log_of_ours(content, complaint):
    Path("file").write_bytes(content)
    with pytest.raises(grbm_sim.LogError, match=complaint):
        grbm_sim.replay("file")


def test_a_rerun_names_the_first_event_that_differs(tour_log):
    line = line_of(tour_log, "mark")
    forge(tour_log, line, volume=1.5)
    result = cli("replay", tour_log, "--rerun")
    assert result.exit_code == 1
    assert f"event {line - 1} (step " in result.stdout
    assert "volume=1.5" in result.stdout


@pytest.mark.parametrize("policy", ["mine.py::first", "guarded:members=[mine.py::first]"])
def test_reading_a_log_never_runs_the_code_that_it_names(policy):
    Path("mine.py").write_text("def first(view):\n    return min(view.buffer)\n")
    grbm_sim.run("uniform", policy=policy, log="l.jsonl")
    assert grbm_sim.replay("l.jsonl", rerun=True, policy=policy).ok
    Path("mine.py").write_text("open('ran', 'w')\n")
    for command in (["replay", "--rerun"], ["fork", "--at", 5]):
        result = cli(*command, "l.jsonl")
        assert (result.exit_code, "--policy" in result.stderr) == (2, True)
    assert cli("run", "l.jsonl", "--no-log").exit_code == cli("replay", "l.jsonl").exit_code == 0
    assert not Path("ran").exists()


def test_no_color_can_look_like_the_end_of_a_line():
    colors = ['},{"seq":', "x},{", '"}\\', "a\nb", "%d"]
    log = grbm_sim.run(colors, log="odd.jsonl").log
    assert [e.color for e in grbm_sim.read_events(log) if e.event == "arrival"] == colors
