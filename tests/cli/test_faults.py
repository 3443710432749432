"""Kills, interrupts, full disks, closed pipes and limits, on real processes."""

import gzip
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import zstandard

import grbm_sim
from grbm_sim.cli.terminal import is_closed_pipe
from tests.helpers import COMMAND, cli, cli_json, spawn
from tests.traces.helpers import mentions

ENDLESS = ["run", "zipf:items=1e12", "--policy", "ers:gamma=3,volume=2", "-b", "16"]


def stopped_by(signal_number, log, size):
    with subprocess.Popen(
        [*COMMAND, *ENDLESS, "--log", log], stderr=subprocess.PIPE, text=True
    ) as process:
        deadline = time.monotonic() + 60
        while (
            not (os.path.exists(log) and os.path.getsize(log) > size)
            and time.monotonic() < deadline
        ):
            time.sleep(0.003)
        process.send_signal(signal_number)
        return process.communicate(timeout=60)[1], process.returncode


@pytest.mark.parametrize("log", ["k.jsonl", "k.jsonl.gz", "k.jsonl.zst"])
@pytest.mark.parametrize("size", [0, 60_000])
def test_after_kill_9_the_log_replays_up_to_its_last_whole_step(log, size):
    stopped_by(signal.SIGKILL, log, size)
    replayed = grbm_sim.replay(log, rerun=True)
    assert (replayed.complete, replayed.difference) == (False, None)
    assert "incomplete" in replayed.problem
    assert replayed.items > 50 or not size


def test_ctrl_c_closes_the_log_properly():
    errors, status = stopped_by(signal.SIGINT, "c.jsonl.gz", 20_000)
    assert (status, errors.count("\n")) == (130, 1)
    assert mentions(errors, "interrupted", "c.jsonl.gz")
    lines = gzip.decompress(Path("c.jsonl.gz").read_bytes())
    replayed = grbm_sim.replay("c.jsonl.gz")
    assert replayed.items == lines.count(b'"event":"arrival"')
    assert "interrupted" in replayed.problem


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_gives_a_short_message():
    for arguments in (["run", "tour", "--log"], ["generate", "zipf", "-o"]):
        result = cli(*arguments, "/dev/full")
        assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
        assert mentions(result.stderr, "/dev/full", "No space")
    with open("/dev/full", "w") as full:
        errors = subprocess.run(
            [*COMMAND, "list"], stdout=full, stderr=subprocess.PIPE, text=True
        ).stderr
    assert errors.count("\n") == 1
    assert mentions(errors, "standard output", "No space")


def test_a_disk_that_fills_in_mid_run_leaves_a_usable_log():
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    result = spawn(*ENDLESS, "--log", "l.jsonl", preexec_fn=small_files)
    assert (result.returncode, result.stderr.count("\n"), "l.jsonl" in result.stderr) == (
        2,
        1,
        True,
    )
    assert grbm_sim.replay("l.jsonl").items > 100


PRINTING_POLICY = """
import grbm_sim

class Printing(grbm_sim.Rule):
    def choose(self, view):
        print("x" * 10_000)
        return next(iter(view.buffer))
"""


@pytest.mark.parametrize(
    ("arguments", "closed"),
    [
        ("run zipf:items=1e12 --follow", "stdout"),
        ("run zipf:items=1e12 --follow --json", "stderr"),
        ("run zipf:items=1e12 --policy printing.py::Printing", "stdout"),
        ("generate a*999999999999", "stdout"),
        ("generate a*999999999999 -o /dev/stdout", "stdout"),
        ("list", "stdout"),
    ],
)
def test_a_command_stops_quietly_when_its_reader_leaves(arguments, closed):
    Path("printing.py").write_text(PRINTING_POLICY)
    reader, writer = os.pipe()
    os.close(reader)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, closed: writer}
    result = subprocess.run([*COMMAND, *arguments.split()], timeout=60, **pipes)
    os.close(writer)
    assert (result.returncode, result.stdout or result.stderr or b"") == (141, b"")


def test_an_error_that_is_its_own_cause_is_no_closed_pipe():
    error = grbm_sim.InputError("bad")
    error.__cause__ = error
    assert not is_closed_pipe(error)


def test_a_log_whose_reader_leaves_is_still_an_error():
    os.mkfifo("log")
    with subprocess.Popen([*COMMAND, *ENDLESS, "--log", "log"], stderr=subprocess.PIPE) as process:
        with open("log", "rb") as log:
            log.readline()
        assert b"log: " in process.stderr.read()
    assert process.returncode == 2


def test_runs_that_start_at_once_never_share_a_log(monkeypatch):
    monkeypatch.setattr("time.strftime", lambda _: "the-same-second")
    simulations = [grbm_sim.Simulation("tour", log=True) for _ in range(20)]
    assert len({simulation.finish().log for simulation in simulations}) == 20


def test_a_race_for_one_name_is_lost_without_harm():
    late = grbm_sim.Simulation("zipf", log="same.jsonl")
    first = grbm_sim.run("tour", log="same.jsonl")
    with pytest.raises(grbm_sim.GrbmError, match="exists"):
        late.finish()
    assert grbm_sim.replay("same.jsonl").fingerprint == first.fingerprint


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory cap")
@pytest.mark.parametrize(
    ("arguments", "limit"),
    [
        (["run", "line.zst"], "limit of 1,048,576"),
        (["run", "line.gz"], "limit of 1,048,576"),
        (["replay", "line.zst"], "limit of 1,048,576"),
        (["run", "huge.toml"], "limit of 16,777,216"),
        (["run", "zipf", "-k", "2000000000"], "limit of 1,000,000"),
        (["run", "zipf", "-b", "2000000000"], "limit of 10,000,000"),
        (["run", "zipf:colors=1e12"], "limit of 10,000,000"),
        (["optimum", "a*999999999999"], "limit of 2,000,000"),
        (["sweep", "zipf", "--seeds", "999999999999"], "limit of 100,000"),
        (["hunt", "--length", "999999999"], "limit of 100,000"),
        ("hunt --length 400 --colors 200 -k 6 -b 40 --evaluations 1".split(), "limit of 200,000"),  # noqa: SIM905
        (["run", "a*999999999999", "--no-log", "--expect", "ratio > 1"], "10,000,000"),
    ],
    ids=str,
)
def test_limits_are_named_under_a_1_gb_memory_cap(arguments, limit):
    if arguments[1] == "line.gz":
        Path("line.gz").write_bytes(gzip.compress(b"x" * 2**22, 1) * 500)
    elif arguments[1] in ("line.zst", "huge.toml"):
        Path(arguments[1]).write_bytes(zstandard.compress(b"x" * 2**24) * 200)
    result = spawn(
        *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    )
    assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
    assert limit in result.stderr


@pytest.mark.parametrize("value", ["nan", "-1", "inf"])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *(
            (key, f"run zipf --policy ers:{key}=@")
            for key in ("epsilon", "beta", "gamma", "volume", "jump")
        ),
        ("half_life", "run zipf --policy guarded:half_life=@"),
        ("half_life", "run zipf --policy oldest-first:half_life=@"),
        *((key, f"run drift:{key}=@") for key in ("items", "colors", "hot", "share", "every")),
        ("rate", "run zipf --rate @"),
        ("move_time", "run zipf --move-time @"),
        *(
            ("time_limit", f"{command} --time-limit @")
            for command in ("optimum zipf", "compare zipf", "hunt")
        ),
    ],
)
def test_nan_negative_and_infinite_parameters_are_refused_by_name(name, arguments, value):
    result = cli(*arguments.replace("@", value).split())
    assert (result.exit_code, mentions(result.stderr, name, "must")) == (2, True)
    assert not Path("logs").exists()


@pytest.mark.parametrize("command", ["run", "optimum", "compare", "generate"])
@pytest.mark.parametrize("source", ["empty.txt", "-", "a*0"])
def test_an_empty_input_says_so_and_leaves_nothing(command, source):
    Path("empty.txt").write_text("\n")
    result = cli(command, source, input="")
    assert (result.exit_code, "empty" in result.stderr) == (2, True)
    assert os.listdir() == ["empty.txt"]


@pytest.mark.parametrize(
    "arguments",
    [
        "run tour --log",
        "generate tour -o",
        "optimum tour --log",
        "compare tour --plot",
        "fork tour.jsonl --at 3 -o",
        "shrink tour --while cost>1 -o",
        "hunt --evaluations 1 -b 1 -o",
        "view tour.jsonl -o",
        "export tour.jsonl -o",
    ],
)
def test_no_file_is_overwritten_without_force(tour_log, arguments):
    mine = Path("mine.svg" if "--plot" in arguments else "mine.toml")
    mine.write_text("mine")
    refused = cli(*arguments.split(), mine)
    assert (refused.exit_code, "--force" in refused.stderr, mine.read_text()) == (2, True, "mine")
    cli_json(*arguments.split(), mine, "--force")
    assert mine.read_text() != "mine"


def test_even_force_spares_the_input_and_a_failure_spares_the_old_file():
    Path("t.csv").write_text("n,color\n1,a\n2,b,c\n")
    Path("old.txt").write_text("old")
    assert mentions(cli("run", "t.csv", "--log", "t.csv", "--force").stderr, "input", "name")
    assert cli("generate", "t.csv", "-o", "old.txt", "--force").exit_code == 2
    assert (sorted(os.listdir()), Path("old.txt").read_text()) == (["old.txt", "t.csv"], "old")
