import itertools
import json
from collections import defaultdict
from pathlib import Path

import pandas as pd
import pytest

import grbm_sim
from tests.helpers import cli

SERIAL = {"servers": 3, "policy": "guarded", "rate": 0.2, "move_time": 4, "block_time": 5}


@pytest.mark.parametrize("parallel", [False, True])
def test_the_schedule_has_every_item_and_adds_up_to_the_summary(parallel):
    result = grbm_sim.run("zipf:items=500", **SERIAL, parallel=parallel, log="g.jsonl")
    assert cli("export", "g.jsonl", "-o", "g.csv").exit_code == 0
    frame = pd.read_csv("g.csv")
    assert list(frame["item"]) == list(range(1, result.items + 1))
    assert frame.waiting_steps.mean() == pytest.approx(result.waiting.steps.mean)
    assert frame.waiting_time.mean() == pytest.approx(result.waiting.time.mean)
    assert (frame.served_by == "hit").sum() == result.hits
    assert list(frame.server.isna()) == list((frame.served_by == "block") & (not parallel))
    pd.testing.assert_frame_equal(frame, pd.DataFrame(grbm_sim.schedule("g.jsonl")))


def test_events_as_csv(tour_log):
    grbm_sim.export(tour_log, "e.csv", what="events")
    frame = pd.read_csv("e.csv")
    events = list(grbm_sim.read_events(tour_log))
    assert list(frame.event) == [event.event for event in events]
    assert json.loads(frame.query("event == 'mark'").details.iloc[0])["volume"] == pytest.approx(1)


@pytest.mark.parametrize("what", ["schedule", "events"])
def test_formulas_stay_text_in_csv(what):
    grbm_sim.run(["=1+1", "@x", "-5", 'a,"b"\rc'], buffer=9, policy="oldest-first", log="l.jsonl")
    grbm_sim.export("l.jsonl", "l.csv", what=what)
    assert list(pd.read_csv("l.csv").color[:4]) == ["'=1+1", "'@x", "-5", 'a,"b"\rc']


@pytest.fixture
def records(tour_log):
    cli("export", tour_log, "-o", "t.json")
    return json.loads(Path("t.json").read_text())["traceEvents"]


def test_the_slices_of_a_chrome_trace_do_not_overlap(records):
    tracks = defaultdict(list)
    for record in records:
        if record["ph"] == "X":
            tracks[record["pid"], record["tid"]].append(
                (record["ts"], record["ts"] + record["dur"])
            )
    for slices in tracks.values():
        assert all(a[0] < a[1] <= b[0] for a, b in itertools.pairwise(sorted(slices)))
    assert sum(len(slices) for (pid, _), slices in tracks.items() if pid == 2) == 7


def test_the_flows_of_a_chrome_trace_lead_from_each_cause(records, tour_log):
    events = list(grbm_sim.read_events(tour_log))
    at = {(r["tid"], r["ts"]): r["args"]["seq"] for r in records if r["ph"] == "X" and "args" in r}
    ends = {
        phase: {r["id"]: at[r["tid"], r["ts"]] for r in records if r["ph"] == phase}
        for phase in "sf"
    }
    assert {ends["f"][i]: ends["s"][i] for i in ends["f"]} == {
        e.seq: e.cause for e in events if e.cause
    }


def test_a_chrome_trace_names_its_tracks_and_counts_the_cost(records):
    names = [r for r in records if r["ph"] == "M"]
    assert {r["name"] for r in names} == {"process_name", "thread_name"}
    assert {"server 0", "server 1"} <= {r["args"]["name"] for r in names}
    counters = [record for record in records if record["ph"] == "C"]
    assert [r["args"] for r in counters if r["name"] == "cost"][-1] == {"so far": 18}
    assert not any(counter["name"] in counter["args"] for counter in counters)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e8])
def test_with_time_on_its_axis_a_server_is_always_moving_serving_or_idle(unit):
    timing = {"move_time": 4 * unit, "service_time": 1.5 * unit, "max_wait": 9 * unit}
    options = {"servers": 3, "policy": "most-common", "rate": 0.5 / unit, "arrivals": "poisson"}
    result = grbm_sim.run("zipf:items=200", **options, **timing, log="t.jsonl")
    grbm_sim.export("t.jsonl", "t.json")
    records = json.loads(Path("t.json").read_text())["traceEvents"]
    assert sum(r["ph"] == "i" for r in records) == len(list(grbm_sim.read_events("t.jsonl")))
    for use in result.server_use:
        slices = [r for r in records if r["ph"] == "X" and r["tid"] == use.server + 6]
        assert all(a["ts"] + a["dur"] == b["ts"] for a, b in itertools.pairwise(slices))
        whole = slices[-1]["ts"] + slices[-1]["dur"]
        assert 1e6 <= whole < 2**63 / 1000
        for name in ("moving", "serving", "idle"):
            spent = sum(r["dur"] for r in slices if r["name"].startswith(name))
            assert spent / whole == pytest.approx(getattr(use, name), abs=1e-4)


def test_the_axis_can_be_chosen(tour_log):
    grbm_sim.run("zipf:items=50", **SERIAL, log="serial.jsonl")
    grbm_sim.run("zipf:items=50", **SERIAL, max_wait=3, log="parallel.jsonl")
    for log, axis, moving in (("serial", None, 0), ("serial", "time", 1), ("parallel", "step", 0)):
        grbm_sim.export(f"{log}.jsonl", "t.json", axis=axis, force=True)
        assert ('"moving to' in Path("t.json").read_text()) == moving
    assert "no time passes" in cli("export", tour_log, "-o", "u.json", "--axis", "time").stderr


def test_no_backslash_stands_before_a_quote_where_perfetto_would_stumble():
    colors = ["a\\", 'b\\"', "\\\\", '"']
    grbm_sim.export(grbm_sim.run(colors, log="l.jsonl").log, "t.json")
    assert "\\\\" not in Path("t.json").read_text()
    records = json.loads(Path("t.json").read_text())["traceEvents"]
    assert [r["args"]["color"] for r in records if r.get("cat") == "arrival"] == colors


def test_a_dash_is_standard_output_and_never_a_file(tour_log):
    assert cli("export", tour_log, "-o", "-").stdout.splitlines()[-1].startswith("48,")
    assert cli("view", tour_log, "-o", "-").stdout.rstrip().endswith("</html>")
    for command in (
        ("export", tour_log, "-o", "-", "--json"),
        ("run", "tour", "--log", "-"),
        ("optimum", "tour", "--log", "-"),
        ("fork", tour_log, "--at", "3", "-o", "-"),
        ("compare", "tour", "--plot", "-"),
        ("sweep", "tour", "-o", "-"),
    ):
        assert cli(*command).exit_code == 2, command
    assert not Path("-").exists()
