"""No public function drops an option without a word.

Each option must change what the function returns or writes, its warnings included, or be refused.
"""

import contextlib
import dis
import inspect
import re
from pathlib import Path

import attrs
import pytest
import simpy

import grbm_sim
from grbm_sim.scenario.scenario import OPTIONS
from grbm_sim.traces.options import TraceOptions

SOURCE = "concat:parts=[zipf:items=30,colors=6;x*(b + k)]"  # it depends on the seed, k and b
SAMPLES = {
    "servers": 2,
    "buffer": 1,
    "block_cost": 2,
    "seed": 5,
    "policy": "most-common",
    "expect": "cost < 0",
    "check": True,
    "limit": 7,
    "skip_bad_rows": True,
    "header": False,
    "column": "c",
    "time_column": "t",
    "service_column": "s",
    "sheet": 2,
    "format": "csv",
    "encoding": "utf-16",
    "delimiter": ";",
    "date_order": "dmy",
    "time_format": "%H",
    "time_unit": "ms",
    "service_unit": "ms",
    "rate": 2,
    "arrivals": "poisson",
    "move_time": 3,
    "block_time": 3,
    "parallel": True,
    "service_time": 2,
    "move_times": {"c0": 4},
    "due_after": 1,
    "max_wait": 1,
    "idle_after": 1,
    "max_wait_steps": 1,
}
POLICY = "oldest-first:admit=true"  # it does moves and block operations
MODEL = {"buffer": 2, "policy": POLICY}


def fed_station(**options):
    env = simpy.Environment()
    station = grbm_sim.Station(env, **options)

    def feed():
        for color in grbm_sim.zipf(30, 6).colors():
            yield env.timeout(2)
            station.put(color)
        station.close()

    env.process(feed())
    env.run()
    return station.result()


def shrunk(**options):
    grbm_sim.shrink(SOURCE, "cost > 1", output="out.toml", **options)
    with contextlib.suppress(
        grbm_sim.InputError
    ):  # times are kept only if the condition needs them
        return grbm_sim.shrink(SOURCE, "duration > 0", **options)


def played(**options):
    game = grbm_sim.Play(SOURCE, **options)
    return game.execute("a b"), game.finish()


def forked(**options):
    log = grbm_sim.run(SOURCE, buffer=2, policy="random-choice", log="run.jsonl", force=True).log
    return grbm_sim.fork(log, 5, items=SOURCE, **options)


# For each function that takes the options of a run: how to call it, and with which of them.
CALLS = {
    "run": (lambda **o: grbm_sim.run(SOURCE, **o), MODEL),
    "Simulation": (lambda **o: grbm_sim.Simulation(SOURCE, **o).finish(), MODEL),
    "Station": (fed_station, MODEL),
    "compare": (lambda **o: grbm_sim.compare(SOURCE, time_limit=0, **o), MODEL),
    "sweep": (lambda **o: grbm_sim.sweep(SOURCE, workers=0, **o), MODEL),
    "optimum": (lambda **o: grbm_sim.optimum(SOURCE, time_limit=0, **o), {"buffer": 2}),
    "generate": (lambda **o: grbm_sim.generate(SOURCE, "out.txt", **o), {}),
    "hunt": (lambda **o: grbm_sim.hunt(length=9, evaluations=2, workers=0, **o), MODEL),
    "shrink": (shrunk, MODEL),
    "ratio": (grbm_sim.ratio, {"buffer": 0, "block_cost": 1, "policy": "oldest-first"}),
    "Play": (played, MODEL),
    "fork": (forked, {}),
}


def outcome(call, **options):
    """Return what a call gives and writes, or the error if it is refused."""
    try:
        result = call(**options)
    except grbm_sim.InputError as error:
        return error
    files = sorted(Path().glob("out.*"))
    written = [file.read_bytes() for file in files]
    for file in files:
        file.unlink()
    return result, written


def test_every_function_with_these_options_is_tried():
    public = (getattr(grbm_sim, name) for name in grbm_sim.__all__)
    takers = {
        thing.__name__
        for thing in public
        if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception))
        if {"buffer", *attrs.fields_dict(TraceOptions)} & inspect.signature(thing).parameters.keys()
    }
    assert takers - {"Result"} == CALLS.keys()
    assert SAMPLES.keys() == OPTIONS.keys()


@pytest.mark.parametrize("name", CALLS)
def test_an_option_of_a_run_has_an_effect_or_is_refused(name):
    call, usual = CALLS[name]
    samples = SAMPLES | {"parallel": name != "Station"}  # a station is parallel by default
    without = outcome(call, **usual)
    assert not isinstance(without, Exception) and outcome(call, **usual) == without
    outcomes = {key: outcome(call, **usual | {key: value}) for key, value in samples.items()}
    assert [key for key, found in outcomes.items() if found == without] == []
    refusals = {key: found for key, found in outcomes.items() if isinstance(found, Exception)}
    assert {key: error for key, error in refusals.items() if not is_about(error, key)} == {}


def is_about(error, option):
    """Tell whether a refusal names this option, as an argument or as a flag."""
    return re.search(rf"\b{option.replace('_', '[-_ ]')}\b", str(error)) is not None


def test_no_function_takes_an_option_that_does_not_exist():
    for call, usual in CALLS.values():
        assert is_about(outcome(call, **usual, bufer=3), "bufer")


@pytest.mark.parametrize(
    ("option", "call"),
    [
        ("length", lambda log: grbm_sim.hunt(growth=True, length=9)),
        ("from", lambda log: grbm_sim.hunt(start="a*b")),
        ("grow", lambda log: grbm_sim.hunt(grow="k")),
        ("against", lambda log: grbm_sim.hunt(score=len, against="ers")),
        ("lower_model", lambda log: grbm_sim.shrink(SOURCE, len, lower_model=True)),
        ("inputs", lambda log: grbm_sim.compare("a*9", inputs=3)),
        ("policy", lambda log: grbm_sim.replay(log, policy="ers")),
        ("column", lambda log: grbm_sim.fork(log, 3, column="c")),
        ("buffer", lambda log: grbm_sim.ratio(verify="proof.json", buffer=3)),
    ],
)
def test_an_option_that_another_makes_pointless_is_refused(option, call, tour_log):
    with pytest.raises(grbm_sim.InputError) as refusal:
        call(tour_log)
    assert is_about(refusal.value, option)


def test_an_option_that_a_sweep_overrides_gets_a_warning():
    swept = grbm_sim.sweep(SOURCE, {"b": [1], "seed": [7]}, buffer=3, seeds=2, workers=0)
    assert [warning.count("no effect") for warning in swept.warnings] == [1, 1]


@pytest.mark.parametrize("name", [name for name in grbm_sim.__all__ if name[0] != "_"])
def test_every_parameter_is_used(name):
    """For the parameters of a function's own, such as `force`. Each is tested with its feature."""
    thing = inspect.unwrap(getattr(grbm_sim, name))
    function = vars(thing).get("__init__") if inspect.isclass(thing) else thing
    if inspect.isfunction(function):
        code = function.__code__
        own = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        read = {*code.co_cellvars, "self"}
        for step in dis.get_instructions(function):
            if step.opname.startswith("LOAD_FAST"):
                read.update(step.argval if isinstance(step.argval, tuple) else [step.argval])
        assert set(own) <= read
