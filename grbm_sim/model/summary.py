"""A run's settings, as its log's header has them, and its summary."""

from typing import Any

import attrs

from grbm_sim.model.distribution import Spread
from grbm_sim.model.meter import Meter
from grbm_sim.model.problem import Model
from grbm_sim.model.revisions import REVISION, Behavior, behavior_of
from grbm_sim.model.state import State
from grbm_sim.model.timing import Timing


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
        return behavior_of(self.revision)

    @property
    def model(self) -> Model:
        return Model(self.servers, self.buffer, self.block_cost)

    def empty_state(self, meter: Meter | None = None) -> State:
        return State(self.model, meter, self.timing)


@attrs.frozen
class Waiting:
    """How long items waited: in steps, and in time if the run has any."""

    steps: Spread
    time: Spread | None


@attrs.frozen
class Occupancy:
    """Items in the buffer between steps, and their mean over time if the run has any."""

    mean: float
    max: int
    time_mean: float | None


@attrs.frozen
class ServerUse:
    """The items that one server served, and the shares of the run's duration that it spent."""

    server: int
    items: int
    moving: float
    serving: float
    idle: float


@attrs.frozen(kw_only=True)
class Summary:
    """The figures of a run. `complete` is false if it stopped before the buffer was drained.

    The last four are None unless the servers are parallel. `server_use` lists those that had work,
    and `utilization` is the busy share of all k.
    """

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

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return attrs.asdict(self)


def summarize(settings: Settings, state: State, stats: dict[str, Any], complete: bool) -> Summary:
    """Read the figures off a metered state."""
    meter = state.meter
    assert meter is not None, "shadow runs have no summary"
    reasons = sorted(meter.reasons.items())
    duration = meter.duration() or None
    return Summary(
        policy=settings.policy,
        servers=settings.servers,
        buffer=settings.buffer,
        block_cost=settings.block_cost,
        seed=settings.reseeds[-1][1] if settings.reseeds else settings.seed,
        items=state.step,
        colors=len(meter.colors),
        cost=state.cost,
        moves=state.moves,
        block_operations=state.block_operations,
        moves_by_reason={reason: count for (kind, reason), count in reasons if kind == "move"},
        blocks_by_reason={reason: count for (kind, reason), count in reasons if kind == "block"},
        hits=state.hits,
        waiting=Waiting(
            meter.steps_waited.spread(),
            meter.time_waited.spread() if duration or state.queues else None,
        ),
        occupancy=Occupancy(
            meter.occupancy_sum / max(state.step, 1),
            meter.occupancy_max,
            meter.occupancy_area / duration if duration else None,
        ),
        duration=duration,
        throughput=meter.served / duration if duration else None,
        fingerprint=meter.fingerprint.text(),
        complete=complete,
        stats=stats,
        **({} if state.queues is None else _of_servers(meter, state.queues.count)),
    )


def _of_servers(meter: Meter, count: int) -> dict[str, Any]:
    duration, uses = meter.duration() or 1, []
    for server, work in sorted(meter.work.items()):
        moving, serving = work.moving / duration, work.serving / duration
        uses.append(ServerUse(server, work.items, moving, serving, max(0.0, 1 - moving - serving)))
    return {
        "response": meter.responses.spread(),
        "server_use": uses,
        "utilization": sum(use.moving + use.serving for use in uses) / count,
        "overloaded": meter.overloaded,
    }
