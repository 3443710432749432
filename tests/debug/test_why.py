"""The words of `why`: colors, the reason that `ers` pays, and a user's own figures."""

import re

import numpy as np
import pytest

import grbm_sim
from grbm_sim.checks.ledger import constants_of
from grbm_sim.eventlog.reader import LogReader, is_log
from grbm_sim.policies.ers.policy import Ers
from tests.helpers import ROOT, cli


def paid_requests(log):
    events = grbm_sim.read_events(log)
    return [e for e in events if e.event == "block" and e["reason"] == "request"]


def test_a_color_that_looks_like_a_count_is_called_a_color():
    log = grbm_sim.run(list("6626"), buffer=1, policy="oldest-first", log=True).log
    moves = [e for e in grbm_sim.read_events(log) if e.event == "move"]
    first, second = (grbm_sim.why(log, move.seq).sentences[0] for move in moves)
    assert "moved to color 6 and" in first and "the policy chose color 6" in first
    assert "moved from color 6 to color 2" in second


def test_ers_says_what_volume_a_color_needs_and_has():
    """The example of docs/background/algorithm.md: `a` has span 3 while α rises to 1/2."""
    options = {"buffer": 3, "policy": "ers:gamma=1,volume=2,epsilon=1"}
    items = list("aaabbcdaaaaa")
    log = grbm_sim.run(items, **options, log=True).log
    first = paid_requests(log)[0]
    lines = grbm_sim.why(log, first.seq).lines()
    assert "served 2 items of color a" in lines[0]
    assert "gets a server only at volume 2, and it has 0." in lines[0]
    assert grbm_sim.Debugger(log).execute(f"why {first.seq}") == lines
    assert grbm_sim.Play(items, **options, time_limit=0).execute(f":why {first.seq}") == lines


def test_the_volume_and_the_case_are_those_of_the_policy_itself(monkeypatch):
    request, expected = Ers._request, []

    def watched(self):
        color = self._owed[0][0]
        request(self)
        if any(o.server is None and o.reason == "request" for o in self._machine.orders):
            period = self._activity.periods[color]
            case = "only at volume 3, and it has"
            if color in self._phase.requests:
                case = "or at volume 9. It has volume"
            elif period.phase < self._phase.number:
                case = "all gathered in one phase. It has"
            expected.append((case, period.volume_at(self._base.alpha)))

    monkeypatch.setattr(Ers, "_request", watched)
    policy = "ers:gamma=0.5,volume=3"
    log = grbm_sim.run("zipf:items=400,colors=10", servers=3, buffer=4, policy=policy, log=True).log
    debugger = grbm_sim.Debugger(log)
    for block, (case, volume) in zip(paid_requests(log), expected, strict=True):
        shown = re.search(rf"{case} (\d+(\.\d+)?)", debugger.execute(f"why {block.seq}")[0])
        assert float(shown[1]) == pytest.approx(volume, rel=1e-3)
    assert len({case for case, volume in expected if volume}) == 3


def test_logs_of_earlier_releases_give_the_reason_too():
    explained = set()
    for log in filter(is_log, sorted((ROOT / "tests" / "formats").glob("*/*.jsonl*"))):
        settings = LogReader(log).settings
        if constants_of(settings) and not settings.starts_at:
            for block in paid_requests(log)[:1]:
                assert "gets a server only at volume" in grbm_sim.why(log, block.seq).sentences[0]
                explained.add(log.parent.name)
    assert {"v1", "6650d36"} <= explained


def run_with_figures(figures, **options):
    class Scored(grbm_sim.Rule):
        def choose(self, view):
            return next(iter(view.buffer))

        def logged_figures(self, color):
            return figures

    return grbm_sim.run(list("abab"), buffer=2, policy=Scored, log=True, **options).log


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (np.float32(0.1), "0.1"),
        (-1 / 3, "-0.333333"),
        (float("inf"), "inf"),
        (None, "None"),
        ("two\nlines", "two lines"),
        ("x" * 1000, "x" * 200 + "..."),
        ({"a": 2 / 3, "b": [1, True]}, "{a: 0.666667, b: [1, True]}"),
        (np.arange(100), "[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, and 88 more]"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_figure_of_any_type_is_shown_on_one_line(value, shown):
    log = run_with_figures({"my_score": value})
    assert cli("why", log, 4).stdout.splitlines()[0].endswith(f"chose a (my score: {shown})")


@pytest.mark.parametrize("options", [{}, {"servers": 0}, {"parallel": True}], ids=str)
@pytest.mark.parametrize("value", [-0.5, "high"])
def test_a_figure_may_have_a_name_that_other_events_use(value, options):
    names = "y rate span requests dropped suffix jump arrived item limit volume alpha live"
    names = [*names.split(), "service_time", "color", "server", "ends", "time"]
    log = run_with_figures(dict.fromkeys(names, value), **options)
    sentence = grbm_sim.why(log, 4).sentences[0]
    assert all(f"{name.replace('_', ' ')}: {value}" in sentence for name in names)
    assert grbm_sim.review(log).complete
    grbm_sim.view(log, output="page.html")
    for file in ("events.csv", "trace.json"):
        assert cli("export", log, "-o", file).exit_code == 0
