import itertools
import json
from collections import defaultdict
from pathlib import Path

import pandas as pd
import pytest

import grbm_sim
from tests.helpers import cli


def test_the_schedule_has_every_item_and_adds_up_to_the_summary():
    result = grbm_sim.run("gpu-swap", log="g.jsonl")
    assert cli("export", "g.jsonl", "-o", "g.csv").exit_code == 0
    frame = pd.read_csv("g.csv")
    assert list(frame["item"]) == list(range(1, result.items + 1))
    assert frame.waiting_steps.mean() == pytest.approx(result.waiting.steps.mean)
    assert frame.waiting_time.mean() == pytest.approx(result.waiting.time.mean)
    assert (frame.served_by == "hit").sum() == result.hits
    assert list(frame.server.isna()) == list(frame.served_by == "block")
    pd.testing.assert_frame_equal(frame, pd.DataFrame(grbm_sim.schedule("g.jsonl")))


def test_events_as_csv(tour_log):
    grbm_sim.export(tour_log, "e.csv", what="events")
    frame, events = pd.read_csv("e.csv"), list(grbm_sim.read_events(tour_log))
    assert list(frame.event) == [event.event for event in events]
    assert json.loads(frame.query("event == 'mark'").details.iloc[0])["volume"] == pytest.approx(1)


@pytest.mark.parametrize("what", ["schedule", "events"])
def test_formulas_stay_text_in_csv(what):
    grbm_sim.run(["=1+1", "@x", "-5", 'a,"b"\rc'], buffer=9, policy="oldest-first", log="l.jsonl")
    grbm_sim.export("l.jsonl", "l.csv", what=what)
    assert list(pd.read_csv("l.csv").color[:4]) == ["'=1+1", "'@x", "-5", 'a,"b"\rc']


def test_the_chrome_trace_nests_and_its_flows_bind(tour_log):
    cli("export", tour_log, "-o", "t.json")
    records = json.loads(Path("t.json").read_text())["traceEvents"]
    tracks, events = defaultdict(list), list(grbm_sim.read_events(tour_log))
    for record in records:
        if record["ph"] == "X":
            tracks[record["pid"], record["tid"]].append(
                (record["ts"], record["ts"] + record["dur"])
            )
    for slices in tracks.values():
        assert all(a[0] < a[1] <= b[0] for a, b in itertools.pairwise(sorted(slices)))
    at = {(r["tid"], r["ts"]): r["args"]["seq"] for r in records if r["ph"] == "X" and "args" in r}
    ends = {
        phase: {r["id"]: at[r["tid"], r["ts"]] for r in records if r["ph"] == phase}
        for phase in "sf"
    }
    assert {ends["f"][i]: ends["s"][i] for i in ends["f"]} == {
        e.seq: e.cause for e in events if e.cause
    }
    assert {"server 0", "server 1"} <= {r["args"]["name"] for r in records if r["ph"] == "M"}
    assert sum(len(slices) for (pid, _), slices in tracks.items() if pid == 2) == 7
    assert [r["args"]["cost"] for r in records if r["ph"] == "C" and r["name"] == "cost"][-1] == 18
