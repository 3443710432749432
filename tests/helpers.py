"""What many tests need: small inputs, a run's events, and the command line."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import simpy
from hypothesis import strategies as st
from typer.testing import CliRunner

import grbm_sim
from grbm_sim.cli.main import app
from grbm_sim.engine.clock import sleep_until
from grbm_sim.eventlog.format import sealed

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "grbm_sim"]
RULES = [
    "oldest-first",
    "least-recent",
    "most-common",
    "bounded-waste",
    "random-choice",
    "round-robin",
]
ALL_POLICIES = [
    *RULES,
    "square-root",
    "forecast",
    "least-setup",
    "ers",
    "ers:gamma=3,volume=2",
    "ers-tuned",
    "guarded",
]


def sequences(colors="abcde", bursts=30, longest=6):
    """Bursty sequences, which reach far more of the algorithm than uniform ones do."""
    burst = st.tuples(st.sampled_from(colors), st.integers(1, longest))
    runs = st.lists(burst, min_size=1, max_size=bursts)
    return runs.map(lambda runs: [color for color, length in runs for _ in range(length)])


def events_of(source, **options):
    simulation, events = grbm_sim.Simulation(source, **options), []
    simulation.subscribe(events.append)
    return events, simulation.finish()


def operations_of(source, **options):
    events, _ = events_of(source, **options)
    return [(e.step, e.event, e.color) for e in events if e.event in ("move", "block")]


def cli(*arguments, input=None):
    """Run a command in this process. Any traceback fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), input=input, catch_exceptions=False)


def cli_json(*arguments, status=0):
    result = cli(*arguments, "--json")
    assert result.exit_code == status, result.stderr
    return json.loads(result.stdout)


def spawn(*arguments, **options):
    """Run a command in a process of its own."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def forge(path, line, **changes):
    """Change a log's line and seal it again, so that only the replay's rules can object."""
    lines = Path(path).read_bytes().splitlines(keepends=True)
    record = json.loads(lines[line - 1]) | changes
    del record["crc"]
    lines[line - 1] = sealed(record)
    Path(path).write_bytes(b"".join(lines))


def line_of(path, kind, **fields):
    """Return the number of the first line with this kind of event and these fields."""
    for number, line in enumerate(Path(path).read_text().splitlines(), 1):
        record = json.loads(line)
        if record["event"] == kind and fields.items() <= record.items():
            return number
    raise AssertionError(f"no {kind} in {path}")


@st.composite
def timed_runs(draw, limits=True):
    """Items with times, many of them at one instant, and the options of a parallel run."""
    colors = draw(sequences(bursts=12, longest=3))
    spans = st.sampled_from([0, 0, 0.1, 0.3, 1, 4])
    times = itertools.accumulate(draw(spans) for _ in colors)
    items = [grbm_sim.Arrival(c, t, draw(spans)) for c, t in zip(colors, times, strict=True)]
    options = {"parallel": True, "move_time": draw(spans), "block_time": draw(spans)}
    for key, low, high in (("servers", 0, 3), ("buffer", 0, 5), ("block_cost", 1, 2)):
        options[key] = draw(st.integers(low, high))
    early = dict.fromkeys(("max_wait", "due_after", "idle_after"), spans)
    early["max_wait_steps"] = st.integers(0, 6)
    return items, options | (draw(st.fixed_dictionaries({}, optional=early)) if limits else {})


def fed_station(items, close=False, **options):
    """Return an environment, a station in it that will get `items`, and each `put`'s event."""
    env = simpy.Environment()
    station, promises = grbm_sim.Station(env, **options), []

    def feed():
        for item in items:
            yield from sleep_until(env, item.time)
            promises.append(station.put(item.color, item.service_time))
        if close:
            station.close()

    env.process(feed())
    return env, station, promises


def through_a_station(items, **options):
    """Put timed items into a station. Return its result, and what each `put` fired with."""
    env, station, promises = fed_station(items, close=True, **options)
    env.run()
    return station.result(), [promise.value for promise in promises]
