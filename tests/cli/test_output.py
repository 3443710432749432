import subprocess
import sys

import grbm_sim
from tests.helpers import cli, cli_json

MARKUP = "[bold red]x[/]"


def test_the_summary_is_for_a_person():
    text = cli("run", "tour", "--log", "t.jsonl").stdout
    for figure in ("18", "7 moves", "11 block", "5 mark", "27.1%", "3 finished", "t.jsonl"):
        assert figure in text


def test_the_json_has_the_contracts_keys():
    run = cli_json("run", "tour")
    keys = (
        "items",
        "colors",
        "cost",
        "moves",
        "block_operations",
        "fingerprint",
        "complete",
        "stats",
    )
    assert [run[key] for key in keys] == [cli_json("replay", run["log"])[key] for key in keys]
    assert run["log"].startswith("logs/")
    assert list(run["stats"]) == [
        *("alpha", "y", "explicit_requests", "markings", "forced_markings", "phases", "rescues")
    ]
    assert {"lower", "upper", "exact"} <= cli_json("optimum", "tour").keys()


def test_markup_and_escapes_stay_text():
    grbm_sim.run(
        [MARKUP, "\x1b[2Jwipe\x9b", "a\nb"] * 2, buffer=2, policy="oldest-first", log="l.jsonl"
    )
    grbm_sim.run("(a b)", log="m.jsonl")
    commands = (
        ["replay", "--at", 3],
        ["why", 4],
        ["debug", "-c", "goto 3; info; list"],
        ["diff", "m.jsonl"],
    )
    for command, *arguments in commands:
        text = cli(command, "l.jsonl", *arguments).stdout
        assert MARKUP in text and not {"\x1b", "\x9b"} & set(text) and "a\nb" not in text
    assert cli_json("replay", "l.jsonl", "--at", 2)["state"]["buffer"] == {
        MARKUP: 1,
        "\x1b[2Jwipe\x9b": 1,
    }


def test_help_loads_no_solver_plotting_or_cluster_library():
    command = [sys.executable, "-X", "importtime", "-m", "grbm_sim", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()
    }
    assert "simpy" in loaded
    assert not loaded & {"highspy", "scipy", "matplotlib", "dask", "distributed", "loky", "pandas"}


def test_the_public_names_exist_and_are_documented():
    names = set(grbm_sim.__all__) - {"__version__"}
    assert all(getattr(grbm_sim, name).__doc__ for name in names)
