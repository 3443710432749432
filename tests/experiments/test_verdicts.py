"""No verdict is given that the runs do not bear out."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import ROOT, cli, cli_json

SOURCE = "zipf:items=200,colors=8"
QUICK = ("--time-limit", 0)


@pytest.fixture(autouse=True)
def forms():
    shutil.copy(ROOT / "tests/inputs/forms.py", ".")
    return runpy.run_path("forms.py")


@pytest.mark.parametrize("order", [1, -1], ids=["as the rival", "as the baseline"])
@pytest.mark.parametrize(
    "command", [("compare", "--inputs", 10, *QUICK), ("sweep", "--seeds", 10, "--workers", 0)]
)
def test_memory_in_a_global_variable_gets_no_verdict(command, order):
    policies = ["--policy=forms.py::InObject", "--policy=forms.py::in_global"][::order]
    result = cli(command[0], SOURCE, "-b", 8, *policies, *command[1:])
    assert result.stderr.count("does not repeat itself") == 1
    assert "policy forms.py::in_global does not repeat" in result.stderr
    assert "a closure, a class attribute" in result.stderr
    assert "cludes 0" not in result.stdout and "not repeat itself" in result.stdout
    assert "61.6" in result.stdout


@pytest.mark.parametrize("workers", [0, 1])
def test_memory_in_a_closure_or_a_class_gets_no_verdict(forms, workers):
    class InClass(grbm_sim.Rule):
        last = {}  # noqa: RUF012

        def choose(self, view):
            return forms["longest_unserved"](view, self.last)

    policies = {"object": "forms.py::InObject", "closure": forms["in_closure"](), "class": InClass}
    options = {"buffer": 8, "workers": workers}
    compared = grbm_sim.compare(SOURCE, policies, inputs=6, time_limit=0, **options)
    swept = grbm_sim.sweep(SOURCE, policy=policies, seeds=6, **options)
    for rows in (compared.rows, swept.means()):
        verdicts = {row["policy"]: (row["repeats"], row["difference_low"]) for row in rows}
        assert verdicts == {"object": (True, 0), "closure": (False, None), "class": (False, None)}
    assert len(compared.warnings) == len(swept.warnings) == 2
    grbm_sim.plot(compared)


def test_a_generator_of_its_own_is_noticed_on_one_input():
    policies = ("--policy", "random-choice", "--policy", "forms.py::OwnGenerator")
    result = cli("compare", "(a b c a d)*40", "-b", 3, *policies, *QUICK)
    assert "policy forms.py::OwnGenerator does not repeat itself" in result.stderr


def test_resumed_rows_of_other_weights_get_no_verdict():
    Path("m.py").write_text(
        "PICK = eval(open('pick').read())\ndef rule(view): return PICK(view.buffer)"
    )
    for pick, warnings in (("max", 0), ("max", 0), ("min", 1)):
        Path("pick").write_text(pick)
        swept = grbm_sim.sweep(SOURCE, policy="m.py::rule", output="rows.csv", workers=0)
        assert sum("may be out of date" in warning for warning in swept.warnings) == warnings


@pytest.mark.parametrize("command", [("compare", "--inputs", 2), ("sweep", "--seeds", 2)])
def test_a_few_equal_differences_get_no_verdict(command):
    arguments = (command[0], "uniform:items=30,colors=4", "-b", 2, "--seed", 72, *command[1:])
    arguments += ("--policy", "oldest-first", "--policy", "most-common", "--workers", 0)
    printed = cli(*arguments).stdout
    assert "+1.00" in printed and "too few inputs" in printed and "cludes 0" not in printed
    found = cli_json(*arguments)
    (row,) = (row for row in found.get("means", found["rows"]) if row["policy"] == "most-common")
    assert (row["difference"], row["difference_low"], row["difference_high"]) == (1, None, None)


def test_an_adversary_plays_against_the_first_policy_compared():
    model = ("-k", 2, "-b", 0, "--block-cost", 2)
    policies = ("--policy", "oldest-first", "--policy", "most-common")
    result = cli("compare", "forms.py::pest", *model, *policies, "--json")
    assert [row["cost"] for row in json.loads(result.stdout)["rows"]] == [60, 60]
    assert "against oldest-first. Only that row was attacked" in result.stderr
    assert "use sweep" in result.stderr

    Path("s.toml").write_text("policy = 'ers'\n[workload]\nsource = 'forms.py::pest'")
    assert (
        "against ers. No row here was attacked"
        in cli("compare", "s.toml", *model, *policies).stderr
    )


def test_a_sweep_tells_the_optimums_bracket_from_the_interval_over_seeds():
    arguments = ("sweep", "paging-cycle", "--vary", "k=8", "--seeds", 3, "--no-expect")
    arguments += ("--policy", "oldest-first:evict=marking", "--time-limit", 500, "--workers", 0)
    (mean,) = cli_json(*arguments)["means"]
    assert mean["ratio_low"] < mean["ratio"] == mean["ratio_at_most"] < mean["ratio_high"]
    _, headings, _, cells = cli(*arguments).stdout.splitlines()
    assert headings.endswith("/ optimum   its 95% interval")  # and no waiting, in paging
    ratios = [f"{mean[name]:.2f}" for name in ("ratio", "ratio_low", "ratio_high")]
    assert cells.split()[-4:] == [*ratios[:2], "to", ratios[2]]


@pytest.mark.parametrize(
    ("name", "spec"),
    [
        ("mine (w=2)", "most-common"),
        ("w=2", "forms.py::weighted:w=2"),
        ("new: a=1, b=2", "ers:gamma=3"),
        ("run 1", "lr=0.1/forms.py::weighted"),
        (None, "lr=0.1/forms.py::weighted:w=1"),
        (None, "guarded:members=most-common"),
    ],
)
def test_a_name_may_have_an_equals_sign(name, spec):
    Path("lr=0.1").mkdir()
    shutil.copy("forms.py", "lr=0.1")
    given = spec if name is None else f"{name}={spec}"
    (row,) = cli_json("compare", SOURCE, "--policy", given, "--seeds", 1, *QUICK)["rows"]
    assert (row["policy"], row["cost"]) == (name or spec, grbm_sim.run(SOURCE, policy=spec).cost)
