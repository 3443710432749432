import sys
from pathlib import Path

import pytest

import grbm_sim
from grbm_sim.scenario import bundled
from grbm_sim.scenario.conditions import Condition
from tests.helpers import cli, cli_json

SCRIPT = """\
import grbm_sim

class Nth(grbm_sim.Rule):
    def __init__(self, n: int = 0):
        self.n = n

    def choose(self, view):
        return list(view.buffer)[self.n]

def counting(items=3):
    yield from range(items)
    yield 1 / (4 - items)

def shuffled(rng):
    return rng.permutation(20)
"""


def scenario(text, name="s.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


# tests/checks/test_claim_18.py and tests/policies/test_guarded.py run these, as slow tests.
LONG = {"claim-18-long", "quiet-stretches"}


@pytest.mark.parametrize("name", [name for name in bundled.names() if name not in LONG])
def test_a_bundled_scenario_meets_its_expectations_and_replays(name):
    result = cli_json("run", name)
    assert result["expectations"] and result["ok"]
    assert cli_json("replay", result["log"])["fingerprint"] == result["fingerprint"]
    assert bundled.path_of(name).read_text().startswith("# ")


def test_list_shows_everything_with_its_parameters():
    listed = {kind: {e["name"]: e for e in entries} for kind, entries in cli_json("list").items()}
    assert len(listed["scenarios"]) >= 10
    assert listed["policies"]["ers"]["parameters"]["gamma"] == 1 / 128
    assert listed["generators"]["zipf"]["parameters"]["colors"] == 100
    assert all(entry["description"] for entries in listed.values() for entry in entries.values())
    assert "evict=lru" in cli("list").stdout


def test_paths_are_relative_to_the_file_and_options_override_it():
    name = scenario(
        'buffer = 1\npolicy = "m.py::Nth:n=1"\n[workload]\nsource = "t.txt"', "sub/s.toml"
    )
    Path("sub/t.txt").write_text("a\nb\nc\nd\n")
    Path("sub/m.py").write_text(SCRIPT)
    Path("m.py").write_text(SCRIPT.replace("self.n]", "0]"))
    assert cli_json("run", name)["waiting"]["steps"]["max"] == 3  # a waits for the drain
    assert cli_json("run", name, "--policy", "m.py::Nth:n=1")["waiting"]["steps"]["max"] == 1
    assert cli_json("run", name, "-b", 5)["buffer"] == 5


def test_a_failed_expectation_exits_1_and_shows_its_values():
    name = scenario(
        'expect = ["cost <= 1 and phases >= 0", "items == 3"]\n[workload]\nsequence = "a b c"'
    )
    result = cli("run", name)
    assert result.exit_code == 1
    assert "FAILED       cost <= 1 and phases >= 0  (cost is 3, phases is 0)" in result.stdout


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("# hi\nbufer = 3", "line 2: there is no key 'bufer' here. Did you mean 'buffer'"),
        ("[workload]\nseqence = 'a'", "line 2: .*Did you mean 'sequence'"),
        ("[workload]\nseed = 1", "line 2: .*It belongs in the top"),
        ("[wrokload]", "line 1: .*Did you mean 'workload'"),
        ("servers = '2'", "line 1: servers must be a whole number"),
        ("check = 'no'", "check must be true or false"),
        ("workload = 'zipf'", "workload must be a table"),
        ("servers = -1\n[workload]\nsource = 'zipf'", "line 1: servers must be at least 0"),
        ("[workload]\nsource = 'zipf'\n[timing]\nrate = nan", "line 4: rate must be a finite"),
        ("expect = 'cost = 1'\n[workload]\nsource = 'zipf'", "line 1: in the condition"),
        ("servers = ", "not valid TOML"),
        ("seed = 1", "needs a .workload."),
        ("format_version = 5\nnew = 1", "newer than 4. Upgrade"),
        ("[workload]\nsequence = 'a b'\ntimes = [1]", "line 3: times has 1 numbers for 2 items"),
        ("[workload]\nsequence = 'a'\ntimes = ['x']", "line 3: times must be a list of numbers"),
        ("[workload]\nsource = 'zipf'\ntimes = [1]", "line 3: times go with a sequence"),
    ],
)
def test_a_bad_scenario_names_its_line_and_cause(text, complaint):
    with pytest.raises(grbm_sim.InputError, match=f"^s.toml.*{complaint}"):
        grbm_sim.run(scenario(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_on_windows(encoding):
    Path("s.toml").write_bytes('[workload]\r\nsequence = ["grün", 7]\r\n'.encode(encoding))
    assert cli("generate", "s.toml").stdout == "grün\n7\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 < a <= 2 and not b.c == 4", True),
        ("a * 3 - 1 > 5 or a % 2 == 1", False),
        ("-a / 4 == -0.5", True),
        ("none < 1 or none >= 1 or a / 0 > 1", False),
        ("none == null and color == 7 and color != 'red'", True),
        ("held['x'] == 2 and held['y'] == 0 and 'x' in held and 'y' not in held", True),
    ],
)
def test_conditions(text, expected):
    values = {"a": 2, "b.c": 3, "none": None, "color": "7", "held": {"x": 2}}
    assert Condition.parse(text).holds(values.__getitem__) is expected


@pytest.mark.parametrize(
    "text",
    [
        "open('f', 'w')",
        "9 ** 9 ** 9",
        "[x for x in cost]",
        "'a' * 99 == 1",
        "cost.__class__",
        "a is b",
        "",
    ],
)
def test_conditions_are_not_python(text):
    with pytest.raises(grbm_sim.InputError, match="in the condition"):
        grbm_sim.run(["a"], expect=[text])


def test_a_misspelled_name_is_refused_before_the_run():
    with pytest.raises(grbm_sim.InputError, match="Did you mean 'phases'"):
        grbm_sim.run("a*999999999999", expect="phase > 1")


@pytest.mark.parametrize(
    ("source", "policy", "complaint"),
    [
        ("zipf", "oldest", "Did you mean 'oldest-first'"),
        ("zipf", "ers:gama=1", "Did you mean 'gamma'"),
        ("zipf", "ers:gamma", "write key=value"),
        ("zipf", "ers:gamma=1,gamma=2", "given twice"),
        ("zipf", "ers:lazy=maybe", "lazy must be true or false"),
        ("zipf", "oldest-first:evict=lur", "Did you mean 'lru'"),
        ("zipf", "m.py::Nht", "Did you mean 'Nth'"),
        ("zipf", "m.py::grbm_sim", "is no policy"),
        ("zipf", "gone.py::A", "gone.py: cannot read it"),
        ("zipf:item=5", "ers", "Did you mean 'items'"),
        ("zipff", "ers", "Did you mean 'zipf'"),
        ("data/cars (1).csv", "ers", "there is no such file"),
        ("*.csv", "ers", "there is no such file"),
    ],
)
def test_bad_names(source, policy, complaint):
    Path("m.py").write_text(SCRIPT)
    with pytest.raises(grbm_sim.InputError, match=complaint):
        grbm_sim.run(source, policy=policy)


@pytest.mark.parametrize(
    ("source", "policy", "step", "line"),
    [("m.py::counting:items=4", "ers", 5, 12), ("(a a a b)", "m.py::Nth:n=1", 3, 8)],
)
def test_a_script_that_raises_is_named_with_the_step_and_the_log_is_kept(
    source, policy, step, line
):
    Path("m.py").write_text(SCRIPT)
    result = cli("run", source, "-b", 2, "--policy", policy, "--log", "kept.jsonl")
    assert result.exit_code == 2
    assert f"failed in step {step} with " in result.stderr
    assert f"(m.py, line {line}) The log so far is in kept.jsonl" in result.stderr
    assert cli_json("replay", "kept.jsonl", status=1)["items"] == step - 1


def test_a_script_draws_from_the_runs_seed():
    Path("m.py").write_text(SCRIPT)
    prints = [grbm_sim.run("m.py::shuffled", seed=seed).fingerprint for seed in (1, 1, 2)]
    assert prints[0] == prints[1] != prints[2]


def test_entry_points(monkeypatch):
    Path("plug.py").write_text(SCRIPT)
    Path("plug-1.dist-info").mkdir()
    Path("plug-1.dist-info/METADATA").write_text("Name: plug\nVersion: 1\n")
    Path("plug-1.dist-info/entry_points.txt").write_text(
        "[grbm_sim.policies]\nnth = plug:Nth\n[grbm_sim.workloads]\ncount = plug:counting\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    assert grbm_sim.run("count:items=2", policy="nth:n=0,evict=fifo", buffer=1).items == 3
    assert "nth" in [entry["name"] for entry in grbm_sim.catalog()["policies"]]
    del sys.modules["plug"]


def test_a_script_can_step_look_subscribe_and_go_on():
    with grbm_sim.Simulation(
        "(a b a c)", buffer=2, policy="oldest-first", log="s.jsonl"
    ) as simulation:
        moves = []
        simulation.subscribe(moves.append, "move")
        assert simulation.step(2) and dict(simulation.view.buffer) == {"a": 1, "b": 1}
        assert simulation.step() and simulation.view.servers == ("a",)
        assert grbm_sim.replay("s.jsonl", at=2).state.buffer == {"a": 1, "b": 1}
        assert not simulation.step(5)
        assert [move.color for move in moves] == ["a", "b", "c"]
    assert grbm_sim.replay("s.jsonl").cost == simulation.finish().cost == 3


def test_a_simulation_that_is_left_closes_its_log_as_incomplete():
    with grbm_sim.Simulation("zipf", log="s.jsonl.gz") as simulation:
        simulation.step(7)
    replayed = grbm_sim.replay("s.jsonl.gz")
    assert (replayed.items, replayed.complete) == (7, False)
    assert "the script closed it" in replayed.problem


def test_a_log_is_a_source_with_its_model_and_times():
    first = grbm_sim.run("gpu-swap", policy="ers", log="g.jsonl")
    assert grbm_sim.run("g.jsonl").figures() == first.figures()
