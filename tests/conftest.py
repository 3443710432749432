import signal
import threading
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import grbm_sim
from grbm_sim.cli.main import load
from grbm_sim.common import threads
from tests.clocks import real_clock, stopped_clock, ticks, time_is_up  # noqa: F401

load()  # every command, for `helpers.cli`

# A shell's background job starts with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=400)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Run every test in a folder of its own, so that default logs never land in the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def without_earlier_threads(monkeypatch):
    """Hide the idle threads that earlier tests have left, as Dask does.

    With those, a draw from a global generator is blamed on a policy only if they did no work.
    """
    earlier = set(threading.enumerate())

    def later_threads():
        return [thread for thread in threading.enumerate() if thread not in earlier]

    seen = SimpleNamespace(**vars(threading) | {"enumerate": later_threads})
    monkeypatch.setattr(threads, "threading", seen)


@pytest.fixture
def tour_log():
    return grbm_sim.run("tour", log="tour.jsonl").log
