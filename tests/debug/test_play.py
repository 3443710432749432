"""`play`: being the adversary by hand."""

import json
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json

OPTIONS = {"policy": "most-common", "buffer": 4}
FLAGS = ("--policy", "most-common", "-b", 4)


def played(*lines, source=None, **options):
    game = grbm_sim.Play(source, **OPTIONS | options)
    for line in lines:
        game.execute(line)
    return game


@pytest.mark.parametrize("policy", ["most-common", "ers", "guarded", "random-choice"])
@pytest.mark.parametrize(("servers", "block_cost"), [(0, 2), (1, 1), (2, 2)])
def test_the_figures_are_those_of_a_run_that_ends_here(policy, servers, block_cost):
    options = OPTIONS | {"policy": policy, "servers": servers, "block_cost": block_cost, "seed": 3}
    state = played("n*new(3)", "a b c*9", ":undo", "(x x y y z)*3", "a", **options).state
    whole = "n*new(3) (x x y y z)*3 a"
    assert state["final_cost"] == grbm_sim.run(whole, **options).cost >= state["cost"]
    assert state["optimum"] == grbm_sim.optimum(whole, **options).upper


def test_a_pipe_shows_each_operation_with_the_buffer_the_servers_and_the_optimum():
    shown = cli("play", *FLAGS, input="\ufeffn*new(b - 1)\r\n(x x y y)*3\n:why\n").stdout
    for text in ("moved from x to y", "n0 ×1, n1 ×1, n2 ×1", "0: y", "5, so the ratio is 1.80"):
        assert text in shown
    assert "because item 15 overflowed" in shown


def test_new_colors_are_new_to_the_whole_game():
    game = played("n*new(1)", "n*new(1)", ":undo", "n*new(1) p*next(1, of=2)", source=["n4"])
    game.execute("p*next(1, of=2)")
    assert [*filter(None, game.state["servers"]), *game.state["buffer"]] == [
        *("n4", "n5", "n6", "p0", "p1")
    ]


def test_a_pool_in_quotes_gives_new_colors_too():
    assert [*played('"my n0"', '"my n"*new(1)').state["buffer"]] == ["my n0", "my n1"]


@pytest.mark.parametrize(
    "line", ["(a b", "*3", ":undo 0", ":undo 2", ":why 99", ":sav x.txt", ":x", "a*9999999"]
)
def test_a_wrong_line_changes_nothing(line):
    game = played("a b")
    before = game.state
    with pytest.raises(grbm_sim.InputError):
        game.execute(line)
    assert game.state == before


def test_a_saved_game_runs_at_any_size_and_is_never_overwritten():
    game = played("n*new(b - 1)", "(x x y y)*b", ":save trap.toml")
    assert cli_json("run", "trap.toml")["cost"] == game.state["final_cost"]
    assert cli_json("run", "trap.toml", "-b", 10)["items"] == 49
    with pytest.raises(grbm_sim.GrbmError, match="--force"):
        game.execute(":save trap.toml")


def test_it_goes_on_from_a_source_with_its_model_and_times():
    timed = {"rate": 2, "max_wait": 1, "move_time": 0.25}
    game = played("c d*3", ":save on.toml", source="(a b)*3", **timed)
    expected = grbm_sim.run("(a b)*3 c d*3", **OPTIONS, **timed)
    assert grbm_sim.run("on.toml").figures() == expected.figures() == game.finish().figures()
    assert "ignores the waiting limits" in game.execute("a")[-1]
    assert grbm_sim.Play("tour").state["final_cost"] == grbm_sim.run("tour").cost


def test_a_crash_can_be_saved_or_undone():
    Path("bad.py").write_text("def choose(view):\n    return 1 / 0")
    game = played("a b", policy="bad.py::choose")
    assert "ZeroDivisionError" in game.execute("c d e")[-1]
    game.execute(":save crash.toml")
    assert "ZeroDivisionError" in grbm_sim.run("crash.toml").error
    game.execute(":undo")
    assert (game.state["error"], game.state["step"]) == (None, 2)


def test_json_and_the_log():
    result = cli("play", *FLAGS, "--json", "--log", "game.jsonl", input="a b\nc*5\n:quit\nd\n")
    shown = json.loads(result.stdout)
    assert [reply["state"]["step"] for reply in shown["commands"]] == [2, 7, 7]
    assert shown["result"]["cost"] == grbm_sim.replay("game.jsonl", rerun=True).cost == 3


def test_an_open_bracket_is_shown_as_a_range_whose_ratios_include_the_drain():
    game = grbm_sim.Play("against-oldest-first", policy="oldest-first", buffer=256, time_limit=0)
    shown = game.execute("left over")[-1]
    state = game.state
    lower = state["lower"]
    upper = state["upper"]
    cost = state["final_cost"]
    assert lower < upper and state["cost"] < cost
    assert state["optimum"] is None
    assert f"{lower} to {upper}, so the ratio is {cost / upper:.2f} to {cost / lower:.2f}" in shown


def test_a_game_loads_a_users_script_once():
    script = "open('loads', 'a').write('x')\ndef rule(view): return next(iter(view.buffer))\n"
    Path("mine.py").write_text(script)
    game = grbm_sim.Play(buffer=1, policy="mine.py::rule")
    for line in ("a b", "c", ":undo", ":why", ":save game.toml"):
        game.execute(line)
    game.finish()
    assert Path("loads").read_text() == "x"
