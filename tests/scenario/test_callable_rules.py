"""Any callable is a rule, and its plain parameters are on record."""

import functools
import json
import runpy
import shutil
from collections import Counter
from pathlib import Path

import attrs
import numpy as np
import pytest

import grbm_sim
from tests.helpers import ROOT, cli, cli_json

SOURCE = "zipf:items=200,colors=8"


@pytest.fixture(autouse=True)
def forms():
    shutil.copy(ROOT / "tests/inputs/forms.py", ".")
    return runpy.run_path("forms.py")


def header_of(policy):
    log = grbm_sim.run(SOURCE, policy=policy, log="run.jsonl", force=True).log
    return json.loads(log.read_text().partition("\n")[0])


@pytest.mark.parametrize("name", ["partial", "method", "agent", "weighted:w=0.5"])
def test_each_form_runs_and_reruns(name):
    spec = f"forms.py::{name}"
    ran = cli_json("run", SOURCE, "--policy", spec, "--log", "run.jsonl")
    assert ran["fingerprint"] == grbm_sim.run(SOURCE, policy="forms.py::Weighted").fingerprint
    assert ran["cost"] != grbm_sim.run(SOURCE, policy="forms.py::weighted").cost
    assert cli("replay", "run.jsonl", "--rerun", "--policy", spec).exit_code == 0


def test_labels_show_the_parameters_that_are_not_at_their_defaults(forms):
    weighted, kind = forms["weighted"], forms["Weighted"]
    retrained = kind(w=1)
    retrained.w = 7
    policies = {
        "weighted": weighted,
        "weighted:w=0.5": forms["partial"],
        "weighted:evict=lfu,w=2": functools.partial(weighted, w=2, evict="lfu"),
        "Agent": forms["agent"],
        "Weighted": kind(),
        "Weighted:w=5": kind(w=5),
        "Weighted:w=3": functools.partial(kind, 3),
        "Weighted:w=7": retrained,
    }
    compared = grbm_sim.compare(SOURCE, list(policies.values()), time_limit=0)
    assert sorted(compared.rows.columns["policy"]) == sorted(policies)


def test_the_header_has_plain_values_and_no_array(forms):
    class Net(grbm_sim.Rule):
        def __init__(self, weights, sizes=(4, 2), file=Path("w.npy"), rate=np.float32(0.5)):  # noqa: B008
            self.layers = weights

        def choose(self, view):
            return max(view.buffer)

    assert header_of(forms["Weighted"](w=5))["parameters"]["w"] == 5
    assert header_of(forms["Weighted"])["parameters"]["w"] == 0.5
    assert header_of("forms.py::weighted")["parameters"]["w"] == 0
    of_every_rule = header_of("most-common")["parameters"]
    own = {"sizes": [4, 2], "file": "w.npy", "rate": 0.5}
    assert header_of(Net(np.ones(3)))["parameters"] == of_every_rule | own


def test_a_function_gets_its_arguments_as_they_were_given():
    seen = []

    def rule(model, view, rng, log, half_life=0, mode="1"):
        log.append((model, half_life, mode, rng.integers(1)))
        return max(view.buffer)

    policy = functools.partial(rule, "net", log=seen, half_life=-1, mode="2")
    moves = grbm_sim.run(list("abcd"), buffer=3, policy=policy).moves
    assert (moves, seen) == (4, [("net", -1, "2", 0)])


def test_an_unknown_parameter_is_refused_with_the_known_ones():
    with pytest.raises(grbm_sim.InputError, match=r"no parameter 'v'.* half_life, w\.$"):
        grbm_sim.run(SOURCE, policy="forms.py::weighted:v=1")


def test_a_frozen_class_gets_one_line():
    result = cli("run", SOURCE, "--policy", "forms.py::Frozen")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert "Leave out frozen=True" in result.stderr

    @attrs.frozen
    class Frozen(grbm_sim.Rule):
        pass

    with pytest.raises(grbm_sim.InputError, match="is frozen"):
        grbm_sim.run(SOURCE, policy=Frozen())


@pytest.mark.parametrize(
    ("method", "name"), [("start", "served"), ("start", "arrive"), ("__init__", "stats")]
)
def test_an_attribute_that_hides_a_method_is_named(method, name):
    methods = {method: lambda self: setattr(self, name, Counter())}
    methods["choose"] = lambda self, view: max(view.buffer)
    with pytest.raises(grbm_sim.PolicyError, match=f"`{name}` is the name of a method"):
        grbm_sim.run(SOURCE, policy=type("Mine", (grbm_sim.Rule,), methods))


@pytest.mark.parametrize("method", ["logged_figures", "_logged_figures"])
def test_why_shows_a_rules_own_figures(method):
    figures = {"score": np.float64(2.5), "color": "own", "worst": float("inf")}
    methods = {method: lambda self, color: figures, "choose": lambda self, view: max(view.buffer)}
    kind = type("Mine", (grbm_sim.Rule,), methods)
    grbm_sim.run(list("ab"), buffer=1, policy=kind, log="run.jsonl")
    assert "(score: 2.5, own color: own, worst: inf)" in cli("why", "run.jsonl", 3).stdout
    assert grbm_sim.replay("run.jsonl", rerun=True, policy=kind).ok


def test_a_loop_that_waits_for_its_own_block_operations_is_stopped():
    class Impatient(grbm_sim.Policy):
        def overflow(self):
            while self.view.buffer:
                self.block(next(iter(self.view.buffer)))

    with pytest.raises(grbm_sim.PolicyError, match="done only when the method"):
        grbm_sim.run(SOURCE, policy=Impatient)


def test_a_class_that_needs_an_argument_is_told_how_to_give_it():
    class Net(grbm_sim.Rule):
        def __init__(self, weights):
            self.weights = weights

    with pytest.raises(grbm_sim.InputError, match=r"needs a value for weights.*partial"):
        grbm_sim.run(SOURCE, policy=Net)
