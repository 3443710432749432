import json
import os
import pty
import random
import select
import subprocess

import pytest

import grbm_sim
from grbm_sim.debug.timeline import BLOCK
from grbm_sim.eventlog.replay import Replay
from tests.helpers import COMMAND, cli, cli_json


@pytest.fixture(scope="module")
def long_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "long.jsonl.zst"
    options = {"servers": 3, "buffer": 12, "policy": "ers:gamma=3,volume=3,jump=0.002"}
    return grbm_sim.run("zipf:items=4000,colors=30", **options, log=path).log


def after(debugger, *commands):
    for command in commands:
        debugger.execute(command)
    return debugger.state


def test_stepping_both_ways_by_event_and_by_arrival(tour_log):
    debugger = grbm_sim.Debugger(tour_log)
    arrivals = [event.seq for event in grbm_sim.read_events(tour_log) if event.event == "arrival"]
    assert after(debugger, "s", "step 4", "rs 2").seq == 3
    assert after(debugger, "n 3").seq == arrivals[3]
    assert after(debugger, "rn").seq == arrivals[2]
    assert after(debugger, "finish").seq == arrivals[3] - 1
    assert after(debugger, "reverse-next").seq == arrivals[2]
    assert after(debugger, "goto event 9").seq == 9
    assert after(debugger, "rs 99").seq == after(debugger, "goto 0").seq == 0
    assert after(debugger, "c") == grbm_sim.replay(tour_log).state


def test_any_jump_gives_the_replays_state_and_replays_little(long_log, monkeypatch):
    debugger = grbm_sim.Debugger(long_log)
    steps = [4000, 1, *random.Random(0).sample(range(4000), 5)]
    expected = [grbm_sim.replay(long_log, at=step).state for step in steps]
    assert expected[0].seq > 4 * BLOCK
    applied = []
    apply = Replay.apply
    monkeypatch.setattr(Replay, "apply", lambda self, e: (applied.append(e), apply(self, e)))
    for step, state in zip(steps, expected, strict=True):
        applied.clear()
        assert after(debugger, f"goto {step}") == state
        assert len(applied) <= BLOCK


@pytest.mark.parametrize(
    ("stop", "matches"),
    [
        ("break phase_end", lambda e: e.event == "phase_end"),
        ("break color c29", lambda e: e.color == "c29"),
        (
            "break move color c3 if served > 1",
            lambda e: (e.event, e.color) == ("move", "c3") and e["served"] > 1,
        ),
        (
            "break if event == 'mark' and step % 7 == 0",
            lambda e: e.event == "mark" and e.step % 7 == 0,
        ),
        ("watch phase", lambda e: e.event == "phase_end"),
    ],
)
def test_continuing_in_both_directions_finds_every_stop(long_log, stop, matches):
    expected = [event.seq for event in grbm_sim.read_events(long_log) if matches(event)]
    debugger = grbm_sim.Debugger(long_log)
    count = min(6, len(expected))
    debugger.execute(stop)
    assert [after(debugger, "c").seq for _ in range(count)] == expected[:count] != []
    debugger.execute("goto 4000")
    assert [after(debugger, "rc").seq for _ in range(count)] == expected[::-1][:count]
    assert after(debugger, "delete 1", "rc").seq == 0


def test_a_color_is_shown_as_the_policy_has_it(long_log):
    settings = grbm_sim.replay(long_log, at=1)
    simulation = grbm_sim.Simulation(long_log, policy=settings.policy)
    simulation.step(2500)
    base = simulation.policy._base
    periods = simulation.policy._activity.periods
    debugger = grbm_sim.Debugger(long_log)
    after(debugger, "goto 3000", "color c1", "goto 2500")
    growing = [
        window for window in base.windows.values() if window.rate and window.color in periods
    ]
    assert growing
    for window in growing:
        period = periods[window.color]
        batch = window.groups[0]
        load = batch.load + min(batch.rank, window.cap) * (base.alpha - batch.since) / 2**60
        text = "\n".join(debugger.execute(f"color {window.color}"))
        assert f"live     {window.count} item" in text
        assert f"y {window.y_at(base.alpha):.4g} since z" in text
        assert f"(step {batch.step}): load {load:.4g}" in text
        assert f"span {period.span}, volume {period.volume_at(base.alpha):.4g} of 3" in text
        assert f"requests {period.requests} of" in text


@pytest.mark.parametrize(
    "command", ["stpe", "step x", "goto 49", "break red", "print cots", "delete 3", "r"]
)
def test_a_wrong_command_changes_nothing(tour_log, command):
    debugger = grbm_sim.Debugger(tour_log)
    before = after(debugger, "goto 9")
    with pytest.raises(grbm_sim.InputError):
        debugger.execute(command)
    assert debugger.state == before


def test_commands_from_a_pipe_and_from_c(tour_log):
    piped = cli("debug", tour_log, input="goto 20\ninfo\np cost\nquit\nhelp\n")
    assert piped.stdout == cli("debug", tour_log, "-c", "goto 20; info", "-c", "p cost").stdout
    assert piped.stdout.splitlines()[-1] == str(grbm_sim.replay(tour_log, at=20).cost)
    assert cli_json("debug", tour_log, "-c", "n 3")["commands"][0]["state"]["step"] == 3
    assert cli("debug", tour_log, "-c", "nonsense").exit_code == 2


def test_the_prompt_completes_and_recalls_in_a_terminal(tour_log):
    ours, theirs = pty.openpty()
    ends = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    with subprocess.Popen(
        [*COMMAND, "debug", tour_log], **ends, env=os.environ | {"TERM": "xterm"}
    ) as process:

        def answer(keys, awaited):
            os.write(ours, keys)
            seen = b""
            while awaited not in seen or not seen.endswith(b"(grbm) "):
                assert select.select([ours], [], [], 600)[0], seen
                seen += os.read(ours, 4096)

        try:
            answer(b"", b"Try help")
            answer(b"break phase_e\t\n", b"stop 1: break phase_end")
            answer(b"cont\t\n", b"phase 1 ended")
            answer(b"\x1b[A\n", b"phase 2 ended")
            answer(b"\n", b"phase 3 ended")
            os.write(ours, b"\x04")
            assert process.wait(600) == 0
        finally:
            process.kill()


def test_why_gives_the_chain_with_its_numbers(tour_log):
    events = list(grbm_sim.read_events(tour_log))
    forced = next(event for event in events if event.event == "mark" and event["forced"])
    move = next(event for event in events if event.event == "move" and event.cause == forced.seq)
    chain = json.loads(cli("why", tour_log, move.seq, "--json").stdout)["chain"]
    assert [link["event"] for link in chain] == [
        "move",
        "mark",
        "deactivation",
        "dual_tick",
        "arrival",
    ]
    assert f"because {move.color} was marked" in chain[0]["sentence"]
    assert "its volume reached 3.0, which is 3V" in chain[1]["sentence"]
    assert f"item {move.step} ({chain[4]['color']}) left 4 items live" in chain[3]["sentence"]
    assert "has no event 9999" in cli("why", tour_log, 9999).stderr


@pytest.mark.parametrize("policy", ["ers:gamma=3,volume=1", "guarded", "bounded-waste:admit=true"])
def test_every_event_can_be_explained_back_to_an_arrival(policy):
    grbm_sim.run("zipf:items=60,colors=8", servers=2, buffer=3, policy=policy, log="l.jsonl")
    debugger = grbm_sim.Debugger("l.jsonl")
    for event in grbm_sim.read_events("l.jsonl"):
        lines = debugger.execute(f"why {event.seq}")
        assert "arrived" in lines[-1] and "None" not in "".join(lines)


def test_continue_takes_a_count_and_says_when_nothing_matches(tour_log):
    debugger = grbm_sim.Debugger(tour_log)
    moves = [event.seq for event in grbm_sim.read_events(tour_log) if event.event == "move"]
    debugger.execute("break move")
    debugger.execute("continue 3")
    assert debugger.state.seq == moves[2]
    debugger.execute("reverse-continue 2")
    assert debugger.state.seq == moves[0]
    assert "no earlier event" in debugger.execute("reverse-continue")[0]
    assert "no later event" in debugger.execute("continue 999999999999")[0]
