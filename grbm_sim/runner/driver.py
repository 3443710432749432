"""Runs the engine, and closes the log properly whatever stops the run."""

import contextlib
import math
import signal
import threading
from collections.abc import Callable, Iterator

from grbm_sim.common.errors import CRASHES, InputError, OutputError, PolicyError
from grbm_sim.common.json_data import json_data
from grbm_sim.common.progress import Progress
from grbm_sim.engine.processes import Engine
from grbm_sim.eventlog.writer import LogWriter
from grbm_sim.model.summary import Settings, Summary, summarize
from grbm_sim.runner.timing_warnings import timing_warnings
from grbm_sim.traces.notes import Notes

_STEPS_PER_REPORT = 2000


class Driver:
    """Runs an engine under its settings, and writes its log if there is a `writer`."""

    def __init__(self, settings: Settings, engine: Engine, writer: LogWriter | None) -> None:
        self.settings = settings
        self.engine = engine
        self.writer = writer
        self.machine = engine.machine
        self._reseeds = list(settings.reseeds)
        self._interrupted = False
        self._progress: Callable[[str], None] | None = None
        if writer is not None:
            self.machine.listeners.insert(0, writer.write)

    def report_to(self, progress: Progress, notes: Notes) -> None:
        """Tell `progress` how far the run is. `notes` know how much of a file has been read."""

        def report(status: str) -> None:
            progress(notes.share_read, 1 if notes.share_read else math.inf, status)

        self._progress = report

    def advance(self, until: float = math.inf, clockless: bool = False) -> None:
        """Run to the end of step `until`, or of the run. On any failure the log is closed first."""
        if self.engine.finished:
            return
        with self._keeping_log(), self._deferred_interrupt():
            while self._reseeds and self._reseeds[0][0] < until:
                self._reseed(*self._reseeds.pop(0))
            if clockless:
                self.engine.run_without_clock()
            self._run_to(until)
            if self.engine.finished and not self.machine.state.step:
                raise InputError("the input is empty: it has no items.")
        self.conclude()

    def conclude(self) -> None:
        """Bring the log up to date with an engine that has halted, and raise its failure."""
        with self._keeping_log():
            self.engine.raise_failure()
            if self.writer is not None and self.engine.finished:
                self.writer.finish(self.summary())
            elif self.writer is not None:
                self.writer.flush()

    @contextlib.contextmanager
    def _keeping_log(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.stop("interrupted" if isinstance(error, KeyboardInterrupt) else str(error))
            if self.writer and self.writer.started and not isinstance(error, OutputError):
                error.add_note(f"The log so far is in {self.writer.path}.")
            raise

    def _run_to(self, step: float) -> None:
        engine = self.engine
        state = self.machine.state
        while True:
            if self._progress is None:
                engine.advance(step)
            else:
                engine.advance(min(step, state.step + _STEPS_PER_REPORT))
            if self._interrupted:
                raise KeyboardInterrupt
            if self._progress is None or engine.finished or state.step >= step:
                return
            self._progress(f"{state.step:,} items, cost {state.cost:,}")

    def _reseed(self, step: int, seed: int) -> None:
        self._run_to(step)
        self.machine.reseed(seed)
        self.note_fork(seed, new_policy=False)

    def note_fork(self, seed: int, new_policy: bool) -> None:
        """Log that the run goes on with `seed`, and perhaps with another policy."""
        machine = self.machine
        policy = self.settings.policy
        machine.note(
            "fork", machine.step_cause, None, policy=policy, seed=seed, new_policy=new_policy
        )

    def stop(self, reason: str) -> None:
        """Close the log of an unfinished run. One that is closed already stays as it is."""
        if self.writer is None:
            return
        whole_steps = self.machine.state.step
        if not (self.engine.between_steps or self.machine.draining):
            whole_steps -= 1
        now = self.now if self.settings.timing.is_parallel else None
        self.writer.abandon(whole_steps, reason, now)

    @property
    def now(self) -> float:
        """The simulated time. In a user's environment it may be later than the last event."""
        return max(self.machine.now, float(self.engine.env.now))

    def warnings(self, summary: Summary) -> list[str]:
        """Return what a reader of `summary`, the present one, should know about its times."""
        return list(timing_warnings(self.machine.state, summary, self.now))

    def summary(self) -> Summary:
        """Return the figures so far. Raises `PolicyError` if the policy's `stats` fails."""
        try:
            stats = json_data(dict(self.machine.hooks.stats()))
        except CRASHES as error:
            explained = self.machine.explain(error)
            raise PolicyError(str(explained)) from error
        return summarize(self.settings, self.machine.state, stats, self.engine.finished, self.now)

    @contextlib.contextmanager
    def _deferred_interrupt(self) -> Iterator[None]:
        """Put off a Ctrl-C until the step ends. A second, or one between steps, acts at once."""
        ours = threading.current_thread() is threading.main_thread() and self.writer is not None
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def on_interrupt(*_: object) -> None:
            if self._interrupted or self.engine.between_steps:
                raise KeyboardInterrupt
            self._interrupted = True
            self.engine.pause_after = 0

        signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
