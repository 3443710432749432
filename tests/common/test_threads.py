"""Several threads use the library at once."""

import csv
import random
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest

import grbm_sim
from grbm_sim.common import countdown
from grbm_sim.common.countdown import Countdown, off_the_clock

SOURCE = "zipf:items=200,colors=8"


def test_no_thread_stops_anothers_clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(countdown, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        threads = (first, second)
        limits = [thread.submit(Countdown, 100).result() for thread in threads]
        pauses = [off_the_clock(), off_the_clock()]
        # The pauses overlap, and the one that began first ends first.
        for thread, pause in zip(threads, pauses, strict=True):
            thread.submit(pause.__enter__).result()
            now[0] += 1
        for thread, pause in zip(threads, pauses, strict=True):
            thread.submit(pause.__exit__, None, None, None).result()
            now[0] += 10
    assert [limit.elapsed for limit in limits] == [22 - 2, 22 - 11]


FROM_COLD = """
from concurrent.futures import ThreadPoolExecutor
import grbm_sim

def work(number):
    found = grbm_sim.optimum("zipf:items=3000,colors=40", servers=2, buffer=32, time_limit=0.5)
    return found.lower < found.upper

with ThreadPoolExecutor(2) as threads:
    print(*threads.map(work, range(2)), work(2))
"""


def test_time_limits_end_searches_in_two_threads_and_afterwards():
    command = [sys.executable, "-c", FROM_COLD]
    printed = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert printed.stdout.split() == ["True"] * 3, printed.stderr


def test_a_policy_is_not_blamed_for_another_threads_draws():
    with ThreadPoolExecutor(1) as other:

        def innocent(view):
            other.submit(random.random).result()
            return max(view.buffer)

        other.submit(random.random).result()
        assert grbm_sim.run(SOURCE, policy=innocent).warnings == []
        compared = grbm_sim.compare(SOURCE, [innocent], time_limit=0)
        assert (compared.rows[0]["runs"], compared.warnings) == (1, [])


def test_a_policy_that_draws_is_found_out_in_any_thread():
    def guilty(view):
        return random.choice(list(view.buffer))

    with ThreadPoolExecutor(1) as other:
        compared = other.submit(grbm_sim.compare, SOURCE, [guilty], time_limit=0).result()
    assert not compared.rows[0]["repeats"]


def test_each_thread_gets_its_own_script():
    both_have_begun = threading.Barrier(2)
    for number, pick in enumerate(("min", "max")):
        Path(f"{number}").mkdir()
        Path(f"{number}/namesake.py").write_text(f"pick = {pick}")
        Path(f"{number}/m.py").write_text(
            "import time; time.sleep(0.02)\n"
            "import namesake\n"
            "def rule(view): return namesake.pick(view.buffer)"
        )

    def costs(number):
        both_have_begun.wait()
        return {grbm_sim.run(SOURCE, policy=f"{number}/m.py::rule").cost for _ in range(5)}

    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(costs, range(2)))
    rules = (lambda view: min(view.buffer), lambda view: max(view.buffer))
    assert found == [{grbm_sim.run(SOURCE, policy=rule).cost} for rule in rules]


def test_figures_and_files_in_threads_leave_the_process_as_it_was():
    Path("t.csv").write_text("color,note\n" + '"a","x, y"\n"b","z"\n' * 200)
    swept = grbm_sim.sweep(SOURCE, {"buffer": [1, 2]}, policy="most-common", workers=0)
    grbm_sim.plot(swept, "alone.pdf")

    def settings():
        return dict(matplotlib.rcParams.find_all("font|axes")), csv.field_size_limit()

    def work(number):
        grbm_sim.run("t.csv", column="color", policy="most-common", expect="cost > 0")
        grbm_sim.plot(swept, f"{number}.pdf")
        return Path(f"{number}.pdf").read_bytes()

    before = settings(), list(warnings.filters)
    with ThreadPoolExecutor(3) as threads:
        assert set(threads.map(work, range(6))) == {Path("alone.pdf").read_bytes()}
    assert (settings(), list(warnings.filters)) == before


def test_ratio_refuses_a_rule_that_draws_while_another_thread_works():
    with ThreadPoolExecutor(1) as other:

        def rarely_random(view):
            other.submit(int).result()
            return (min if random.random() < 1e-12 else max)(view.buffer, key=view.buffer.get)

        with pytest.raises(grbm_sim.InputError, match="is random"):
            grbm_sim.ratio(policy=rarely_random, buffer=1)
