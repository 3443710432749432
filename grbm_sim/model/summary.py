"""A run's settings, as its log's header has them, and its summary."""

import math
from typing import Any

import attrs

from grbm_sim.common.distribution import Spread
from grbm_sim.model.meter import Meter
from grbm_sim.model.problem import Model
from grbm_sim.model.revisions import REVISION, Behavior, behavior_of
from grbm_sim.model.state import State
from grbm_sim.model.timed.services import ServiceFigures
from grbm_sim.model.timed.timing import Timing


@attrs.frozen(kw_only=True)
class Settings:
    """Everything that, with the arrivals, decides a run.

    `policy` is the spec as the user wrote it, `parameters` all its values with the defaults
    filled in, and `derived` what follows from them. In a fork, the policy is in charge after step
    `starts_at`, and each of `reseeds` gives a step after which it draws from a new seed.
    """

    servers: int
    buffer: int
    block_cost: int
    policy: str
    parameters: dict[str, Any] = attrs.Factory(dict)
    derived: dict[str, Any] = attrs.Factory(dict)
    seed: int = 0
    timing: Timing = Timing()
    source: str = ""
    starts_at: int = 0
    reseeds: tuple[tuple[int, int], ...] = ()
    revision: int = REVISION

    @property
    def behavior(self) -> Behavior:
        """How the simulator behaves in this run's `revision`."""
        return behavior_of(self.revision)

    @property
    def model(self) -> Model:
        """The run's k, b and block cost."""
        return Model(self.servers, self.buffer, self.block_cost)

    def empty_state(self, meter: Meter | None = None) -> State:
        """Return the state in which the run begins."""
        return State(self.model, meter, self.timing, self.behavior)


@attrs.frozen
class Waiting:
    """How long the items waited.

    Attributes:
        steps: How many more items arrived while each was in the buffer.
        time: The time from each item's arrival to its service, or None if the run has no times.
    """

    steps: Spread
    time: Spread | None


@attrs.frozen
class Occupancy:
    """How many items the buffer held.

    Attributes:
        mean: The mean over the ends of all steps.
        max: The most at the end of any step.
        time_mean: The mean over time, or None if no time passed.
    """

    mean: float
    max: int
    time_mean: float | None


@attrs.frozen
class ServerUse:
    """What one parallel server did. The three shares are of the run's duration, and add up to 1.

    Attributes:
        server: Its number, from 0.
        items: How many items it has finished.
        moving: The share spent on moves, and on setting up block operations.
        serving: The share spent serving items.
        idle: The share with no work.
    """

    server: int
    items: int
    moving: float
    serving: float
    idle: float


@attrs.frozen(kw_only=True)
class Summary:
    """The figures of a run, as the last line of its log has them. `Result` describes each."""

    policy: str
    servers: int
    buffer: int
    block_cost: int
    seed: int
    items: int
    colors: int
    cost: int
    moves: int
    block_operations: int
    moves_by_reason: dict[str, int]
    blocks_by_reason: dict[str, int]
    hits: int
    waiting: Waiting
    occupancy: Occupancy
    duration: float | None
    throughput: float | None
    fingerprint: str
    complete: bool
    stats: dict[str, Any]
    response: Spread | None = None
    server_use: list[ServerUse] | None = None
    utilization: float | None = None
    overloaded: bool | None = None
    moving_time: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return attrs.asdict(self)


def summarize(
    settings: Settings, state: State, stats: dict[str, Any], complete: bool, now: float
) -> Summary:
    """Read the figures off a state that has a meter. Unless `complete`, they end at `now`."""
    meter = state.meter
    assert meter is not None, "shadow runs have no summary"
    served = state.step - state.size
    end = meter.time
    area = meter.occupancy_area
    services = None
    if meter.services is not None:
        # Parallel servers go on after the last decision, and an item counts once it is finished.
        services = meter.services.until(math.inf if complete else now)
        served = sum(work.items for work in services.work.values())
        end = _find_end_of_work(state, meter) if complete and state.step else now
        area += state.size * (end - meter.time)

    duration = None
    throughput = None
    time_mean = None
    if state.step and end != meter.began:
        duration = end - meter.began
        throughput = served / duration
        time_mean = area / duration

    if services is None:
        time_waited = meter.time_waited.spread() if duration else None
        server_figures = _measure_serial_servers(state)
    else:
        time_waited = services.waits
        server_figures = _measure_parallel_servers(services, state, duration)

    return Summary(
        policy=settings.policy,
        servers=settings.servers,
        buffer=settings.buffer,
        block_cost=settings.block_cost,
        seed=_find_latest_seed(settings),
        items=state.step,
        colors=len(meter.colors),
        cost=state.cost,
        moves=state.moves,
        block_operations=state.block_operations,
        moves_by_reason=_count_by_reason(meter, "move"),
        blocks_by_reason=_count_by_reason(meter, "block"),
        hits=state.hits,
        waiting=Waiting(meter.steps_waited.spread(), time_waited),
        occupancy=Occupancy(
            mean=meter.occupancy_sum / max(state.step, 1),
            max=meter.occupancy_max,
            time_mean=time_mean,
        ),
        duration=duration,
        throughput=throughput,
        fingerprint=meter.fingerprint.text(),
        complete=complete,
        stats=stats,
        overloaded=_is_overloaded(meter, now),
        **server_figures,
    )


def _find_latest_seed(settings: Settings) -> int:
    if not settings.reseeds:
        return settings.seed
    _, seed = settings.reseeds[-1]
    return seed


def _find_end_of_work(state: State, meter: Meter) -> float:
    assert state.queues is not None
    return max(meter.time, *state.queues.work.of.values())


def _count_by_reason(meter: Meter, operation: str) -> dict[str, int]:
    reasons = sorted(meter.reasons.items())
    return {reason: count for (kind, reason), count in reasons if kind == operation}


def _is_overloaded(meter: Meter, now: float) -> bool | None:
    if meter.services is None:
        return None
    return meter.overload(now) is not None


def serial_moving_time(timing: Timing, moves: int, block_operations: int) -> float | None:
    """Return the time that operations take one after another, or None if they take none."""
    move_time, block_time = timing.move_time or 0.0, timing.block_time or 0.0
    if not move_time and not block_time:
        return None
    return float(moves * move_time + block_operations * block_time)


def _measure_serial_servers(state: State) -> dict[str, Any]:
    return {"moving_time": serial_moving_time(state.timing, state.moves, state.block_operations)}


def _share_of(duration: float | None, time: float) -> float:
    """Return `time` as a share of `duration`, kept between 0 and 1 despite rounding."""
    if not duration:
        return 0.0
    return min(1.0, max(0.0, time / duration))


def _measure_parallel_servers(
    services: ServiceFigures, state: State, duration: float | None
) -> dict[str, Any]:
    uses = []
    for server, work in services.work.items():
        moving = _share_of(duration, work.moving)
        serving = _share_of(duration, work.serving)
        idle = max(0.0, 1 - moving - serving)
        uses.append(ServerUse(server, work.items, moving=moving, serving=serving, idle=idle))
    busy = sum(work.moving + work.serving for work in services.work.values())
    available = max(1, len(state.servers)) * (duration or math.inf)
    return {
        "response": services.responses,
        "server_use": uses,
        "utilization": min(1.0, max(0.0, busy / available)),
        "moving_time": max(0.0, services.moving_time),
    }
