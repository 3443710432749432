"""Taking up a logged run again, for reruns and forks."""

from collections.abc import Iterable

from grbm_sim.engine.machine import Machine
from grbm_sim.engine.policy import Policy
from grbm_sim.eventlog.files import PathLike
from grbm_sim.eventlog.reader import LogReader
from grbm_sim.eventlog.replay import Replay, up_to
from grbm_sim.eventlog.writer import LogWriter
from grbm_sim.model.events import Listener
from grbm_sim.model.state import State
from grbm_sim.model.summary import Settings
from grbm_sim.policies.lazy import as_executed
from grbm_sim.scenario.driver import Driver


def resume(
    path: PathLike,
    settings: Settings,
    policy: Policy,
    state: State,
    arrivals: Iterable[object],
    writer: LogWriter | None,
    listener: Listener | None = None,
) -> Driver:
    """Replay the log onto the empty `state` up to `settings.starts_at`, and put `policy` in charge.

    `arrivals` are those after that step. The writer and the listener get the replayed events too.
    """
    replay, last_arrival = Replay(state), 0
    listeners = [] if listener is None else [listener]
    if settings.starts_at:
        for event in replay.follow(LogReader(path), up_to(settings.starts_at, drain=False)):
            if event.event == "fork" and event.step == settings.starts_at:
                replay.seq -= 1  # a fork at this very step is replaced by the one noted below
                break
            last_arrival = event.seq if event.event == "arrival" else last_arrival
            for tell in listeners if writer is None else [writer.write, *listeners]:
                tell(event)
    machine = Machine(
        state, as_executed(policy), settings.seed, replay.seq, replay.time, last_arrival
    )
    machine.listeners += listeners
    driver = Driver(settings, machine, arrivals, writer)
    if settings.starts_at:
        driver.note_fork(settings.seed, new_policy=True)
    return driver
