"""Damaged input gives a value or our own error, and never a traceback."""

import contextlib
import gzip
import io
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import zstandard
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.scenario import bundled
from grbm_sim.scenario.conditions import Condition
from grbm_sim.scenario.loader import resolve
from tests.helpers import ROOT, forge

LOG = (ROOT / "tests/formats/v1/tour.jsonl").read_bytes()
TOKENS = [
    "(",
    ")",
    "[",
    "]",
    "*",
    '"',
    ",",
    ";",
    "=",
    ":",
    "\n",
    "\0",
    "-1",
    "1e999",
    "9" * 30,
    "none",
    "{",
    "é",
]
VALUES = st.sampled_from([None, True, -1, 0, 2**62, 1e308, -0.5, "", "x", [], [[1]], {}, {"a": 1}])


def examples(most):
    """Return a quarter of `most`, or all of it under the profile `thorough` of conftest.py."""
    return most * settings().max_examples // 400


@st.composite
def damaged(draw, originals):
    content = draw(st.sampled_from(originals))
    noise = st.sampled_from([token.encode() for token in TOKENS]) | st.binary(max_size=3)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.randoms(use_true_random=False)).randrange(len(content) + 1)
        content = (
            content[:at] + draw(noise) + content[at + draw(st.sampled_from([0, 1, 4, 10**6])) :]
        )
    return content


def damaged_text(*originals):
    return damaged([text.encode() for text in originals]).map(lambda b: b.decode(errors="replace"))


def refused(action, *arguments, **options):
    try:
        action(*arguments, **options)
    except grbm_sim.GrbmError as error:
        assert 10 < len(str(error)) < 3000
        return True
    return False


def run_a_little(source, **options):
    grbm_sim.Simulation(source, **options).step(30)


def use_in_every_way(log):
    refused(grbm_sim.replay, log, rerun=True)
    refused(grbm_sim.replay, log, at=30)
    refused(grbm_sim.why, log, 60)
    refused(grbm_sim.view, log, output="p.html", force=True)
    refused(grbm_sim.export, log, "t.json", force=True)
    with contextlib.suppress(grbm_sim.GrbmError):
        debugger = grbm_sim.Debugger(log)
        for command in ("continue", "list 200", "info", "color red"):
            refused(debugger.execute, command)


@settings(max_examples=examples(150))
@given(damaged([LOG, LOG[:900], gzip.compress(LOG, mtime=0), zstandard.compress(LOG)]))
def test_damaged_logs(content):
    Path("log").write_bytes(content)
    use_in_every_way("log")


@settings(max_examples=examples(250), phases=[Phase.generate])
@given(st.randoms(use_true_random=False), VALUES)
def test_logs_with_wrong_values_under_a_right_checksum(random, value):
    lines = LOG.splitlines(keepends=True)
    line = random.choice([0, len(lines) - 1, *(random.randrange(len(lines)) for _ in range(4))])
    record = json.loads(lines[line])
    fields = (
        record[random.choice(["derived", "parameters"])]
        if not line and random.random() < 0.5
        else record
    )
    key = random.choice([key for key in fields if key != "crc"])
    fields[key] = value
    Path("log").write_bytes(
        LOG if line else b"".join([json.dumps(record).encode() + b"\n", *lines[1:]])
    )
    if line:
        forge("log", line + 1, **{key: value})
    use_in_every_way("log")


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


TABLE = b'title\nt;color;n\n01/02/2024 10:00;"a";1\n13/02/2024 10:00:05;b;2\n'
TRACES = [
    *(path.read_bytes() for path in sorted((ROOT / "tests/traces/inputs").iterdir())),
    *(
        TABLE,
        TABLE.decode().encode("utf-16"),
        gzip.compress(TABLE, mtime=0),
        zstandard.compress(TABLE),
    ),
    *(
        b"1\n2\n*\n3\n",
        b'{"t": 1.5, "color": "a"}\n{"t": "2,5", "color": 3}\n',
        b"5 2 0 0\n9 1 0 1\n",
    ),
    *(
        npy(np.arange(4)),
        npy(np.array([(1, "a")], dtype=[("t", int), ("color", "U2")])),
        bytes(16) + b"\xff" * 8,
    ),
]


@settings(max_examples=examples(1000))
@given(
    damaged(TRACES),
    st.sampled_from(
        [
            {},
            {"column": "color", "time_column": "t"},
            {"header": False},
            {"encoding": "utf-16"},
            {"column": "color", "time_column": "when", "skip_bad_rows": True},
        ]
    ),
    st.sampled_from(
        [
            None,
            None,
            None,
            "text",
            "csv",
            "jsonl",
            "npy",
            "arc",
            "oracle-general",
            "words",
            ">i4",
            None,
            None,
        ]
    ),
)
def test_damaged_traces(content, options, format):
    Path("trace").write_bytes(content)
    refused(run_a_little, "trace", **options, format=format)


@settings(max_examples=examples(400))
@given(
    damaged(
        [
            bundled.path_of(name).read_bytes().rpartition(b"\ndescr")[2].partition(b"\n")[2]
            for name in bundled.names()
        ]
    )
)
def test_damaged_scenarios(content):
    Path("s.toml").write_bytes(content)
    refused(run_a_little, "s.toml")


@settings(max_examples=examples(500))
@given(
    damaged_text(
        "ers:gamma=1/2,volume=4,epsilon=0.1,beta=9,jump=0.01,strategies=3,lazy=true",
        "guarded:members=[ers:gamma=1;most-common:evict=lfu],half_life=9",
        "file.py::Name:a=1",
    )
)
def test_damaged_policy_specs(text):
    refused(run_a_little, "zipf", policy=text)


@settings(max_examples=examples(600))
@given(
    damaged_text(
        '(a b c)*100 "d e"*64 ((x)*2 y)',
        "drift:items=100,colors=9,hot=2,share=0.5,every=3,prefix=p",
        "markov:matrix=[[0.5;0.5];[1;0]],stay=0.1",
        "interleave:parts=[bursts:length=2;repeat:part=[a*2],times=3],random=true",
        "ers-forced:times=2,gamma=7,flood=9",
    )
)
def test_damaged_sources_and_notation(text):
    refused(run_a_little, text)
    refused(lambda: list(itertools.islice(grbm_sim.sequence(text).colors(), 50)))


@settings(max_examples=examples(600))
@given(
    damaged_text(
        "cost <= 12 and not (phases - 1) * 2 >= 1 or 'a' in held",
        "held['a'] / 2 % 3 != -waiting.max",
    )
)
def test_damaged_conditions(text):
    values = {"cost": 3, "held": {"a": 1}, "phases": None}
    refused(lambda: Condition.parse(text).holds(values.get))


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: Condition.parse("(" * 3000 + "1" + ")" * 3000),
        lambda: Condition.parse("not " * 2000 + "1"),
        lambda: Condition.parse("1" + " + 1" * 2000),
        lambda: grbm_sim.run("zipf", policy="guarded:members=[" * 40 + "]" * 40),
        lambda: grbm_sim.run("zipf", policy="guarded:members=" * 400 + "ers"),
        lambda: grbm_sim.run("repeat:part=" * 800 + "a*1"),
        lambda: Path("s.toml").write_text("a = " + "[" * 5000) and resolve("s.toml", {}),
        lambda: Path("t").write_text('{"color":' * 50_000) and grbm_sim.run("t"),
    ],
)
def test_deep_nesting_is_refused(attempt):
    with pytest.raises(grbm_sim.InputError, match="nest"):
        attempt()
