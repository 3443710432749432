"""An input that is known to be past a limit on its length is refused before its first item."""

import inspect

import attrs
import pytest

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.runner import figures, simulation
from grbm_sim.scenario.loader import resolve
from grbm_sim.workloads.registry import GENERATORS

HUGE = [
    "a*999999999999",
    "((a b)*(b*b) c*new(b, each=9))*9999999",
    "zipf:items=1e12",
    "repeat:part=[uniform:items=1000],times=1000000",
    "concat:parts=[a*9;b*99999999]",
    "interleave:parts=[a*9;paging-cycle:items=99999999]",
]
COMMANDS = {
    "run": lambda source: grbm_sim.run(source, expect="ratio > 1"),
    "optimum": grbm_sim.optimum,
    "optimum at b = 0": lambda source: grbm_sim.optimum(source, buffer=0),
    "compare": lambda source: grbm_sim.compare(source, ["oldest-first"]),
    "shrink": lambda source: grbm_sim.shrink(source, "cost > 1"),
    "play": grbm_sim.Play,
}


def never_read(_context):
    yield pytest.fail("the input was read")


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("spec", HUGE)
def test_a_long_input_is_refused_unread(spec, command):
    source = attrs.evolve(resolve(spec, {}).workload(), produce=never_read)
    if command == "optimum at b = 0":  # where counts in b are 0
        source = grbm_sim.concat([source, "a*50000000", "a"])
    with pytest.raises(grbm_sim.InputError, match=r"0,000 items"):
        COMMANDS[command](source)


WITH_ITEMS = [name for name, f in GENERATORS.items() if "items" in inspect.signature(f).parameters]


@pytest.mark.parametrize(
    "spec",
    [
        "(a b*3 (c*b d*0)*2)*(k + 1)",
        "n*new(b, each=2)*3 (x y)*next(3) p*next(0, of=2)",
        "uniform",
        "repeat:part=[concat:parts=[a*3;zipf:items=4]],times=3",
        "interleave:parts=[a*3;b*b],random=true",
        *(f"{name}:items=7" for name in WITH_ITEMS),
    ],
)
@pytest.mark.parametrize("limit", [None, 5, 9999])
def test_the_known_length_is_that_of_the_run(spec, limit):
    options = {"servers": 1, "buffer": 1, "limit": limit, "policy": "oldest-first"}
    known = resolve(spec, options).workload().known_length(Model(1, 1))
    assert known == grbm_sim.run(spec, **options).items


def test_a_long_input_that_is_cut_to_size_runs():
    assert grbm_sim.run("a*999999999999", limit=9, policy="oldest-first", expect="ratio == 1").ok


def test_a_crash_that_is_expected_may_come_before_the_limit():
    result = grbm_sim.run("(a b)*999999999", policy=lambda _: 1 / 0, expect="crashed or ratio > 2")
    assert "ZeroDivisionError" in result.error


@pytest.mark.parametrize("command", ["run", "shrink"])
@pytest.mark.parametrize("wrap", [iter, lambda text: grbm_sim.sequence(" ".join(text))])
def test_the_limit_is_the_same_whether_the_length_is_known_or_not(command, wrap, monkeypatch):
    monkeypatch.setattr(figures, "MOST_ITEMS", 10)
    monkeypatch.setattr(simulation, "MAX_ITEMS_IN_MEMORY", 10)
    COMMANDS[command](wrap("ababababab"))
    with pytest.raises(grbm_sim.InputError, match="10 items"):
        COMMANDS[command](wrap("abababababa"))
