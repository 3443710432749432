"""The values and descriptions that the debugger shows for a position in a log."""

import functools
from collections.abc import Callable
from typing import Any

from grbm_sim.checks.ledger import Ledger
from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.plural import count
from grbm_sim.common.table import cell_text
from grbm_sim.debug.timeline import Position, Timeline
from grbm_sim.eventlog.narrate import SHOWN, busy_text, servers_text, some
from grbm_sim.eventlog.replay import Replay

_OF_STATE: dict[str, Callable[[Replay], Any]] = {
    "cost": lambda replay: replay.state.cost,
    "moves": lambda replay: replay.state.moves,
    "block_operations": lambda replay: replay.state.block_operations,
    "hits": lambda replay: replay.state.hits,
    "occupancy": lambda replay: replay.state.size,
    "held": lambda replay: {color: len(items) for color, items in replay.state.buffer.items()},
    "servers": lambda replay: list(replay.state.servers),
    "marks": lambda replay: list(replay.marks),
    "phase": lambda replay: replay.phase,
    "round": lambda replay: replay.round,
    "alpha": lambda replay: replay.alpha,
    "leader": lambda replay: replay.leader,
}
_OF_COLORS: dict[str, Callable[[Ledger, Any], Any]] = {
    "lives": lambda _, account: account.live,
    "ys": Ledger.y,
    "volumes": Ledger.volume,
    "spans": lambda _, account: account.span,
}
_OF_EVENT = ("seq", "step", "time", "event", "cause", "color")
_DETAILS = (
    *("reason", "served", "server", "previous", "forced", "new", "volume", "requests", "span"),
    *("starts", "ends", "worker", "item"),
)
NAMES = (*_OF_EVENT, *_DETAILS, *_OF_STATE, *_OF_COLORS)


def lookup(timeline: Timeline, seq: int, name: str) -> Any:
    """Return what `name` means in a condition, after event `seq`."""
    if name in _OF_STATE:
        return _OF_STATE[name](timeline.at(seq).replay)
    if name in _OF_COLORS:
        ledger = _require_ledger(timeline.with_ledger(seq))
        value = functools.partial(_OF_COLORS[name], ledger)
        return {color: value(account) for color, account in ledger.accounts.items()}
    if not seq:  # before the first event
        return 0 if name in ("seq", "step", "time") else None
    event = timeline.event(seq)
    if name in _OF_EVENT:
        return getattr(event, name)
    return event.details.get(name)


def _require_ledger(position: Position) -> Ledger:
    if position.ledger is None or position.ledger.opens_at > position.replay.state.step:
        raise InputError("only the steps of a plain ers run have live items, y and volumes.")
    return position.ledger


def describe_buffer(replay: Replay) -> list[str]:
    state = replay.state
    piles = [f"{color} ×{len(items)}" for color, items in state.buffer.items()]
    return [f"buffer   {state.size} of {state.model.buffer}, oldest first: {some(piles)}"]


def describe_servers(replay: Replay) -> list[str]:
    lines = [f"servers  {servers_text(replay.state.servers)}"]
    if replay.state.queues is not None:
        busy = busy_text(replay.snapshot().busy_until)
        lines.append(f"busy     at time {replay.time:.12g}, until: {busy}")
    return lines


def describe_phase(replay: Replay) -> list[str]:
    figures = f"round {replay.round}, α {cell_text(replay.alpha)}"
    if replay.leader is not None:
        figures += f", leader {replay.leader}"
    return [f"phase    {replay.phase}, {figures}, marked: {some(list(replay.marks))}"]


def describe_color(position: Position, color: str) -> list[str]:
    """Return the lines of the command `color`. For `ers` they include its dual variables."""
    replay = position.replay
    ledger = position.ledger
    server = replay.state.server_of.get(color)
    holder = "no server" if server is None else f"server {server}"
    steps = [str(item.step) for item in replay.state.buffer.get(color, ())]
    lines = [
        f"color    {color}: {holder}",
        f"buffered {count(len(steps), 'item')}, from steps: {some(steps)}",
    ]
    if ledger is None or ledger.opens_at > replay.state.step:
        return lines
    if color not in ledger.accounts and server is None:
        raise InputError(f"no item of {quoted(color)} has come yet.")
    account = ledger.account(color)
    return [
        *lines,
        f"live     {count(account.live, 'item')}, y {cell_text(ledger.y(account))} since z",
        *_describe_loads(ledger, color)[:SHOWN],
        f"activity {_describe_activity(ledger, color)}",
        f"phase    {_describe_role(replay, ledger, color)}, in round {replay.round}",
    ]


def _describe_loads(ledger: Ledger, color: str) -> list[str]:
    """Return a line for each cohort: the live items that came at one α, and so share a suffix."""
    account = ledger.account(color)
    y = ledger.y(account)
    lines = []
    first_rank = 1
    for cohort in account.cohorts:
        ranks = str(first_rank)
        if first_rank < cohort.rank:
            ranks += f" to {cohort.rank}"
        # This is the load of the cohort's newest item, which is the largest.
        figures = f"load {cell_text(ledger.load(cohort))}, suffix {cell_text(y - cohort.y)}"
        lines.append(f"         rank {ranks} (step {cohort.step}): {figures}")
        first_rank = cohort.rank + 1
    return lines


def _describe_activity(ledger: Ledger, color: str) -> str:
    account = ledger.account(color)
    if not account.active:
        return "inactive"
    volume = f"volume {cell_text(ledger.volume(account))} of {cell_text(ledger.constants.volume)}"
    requests = f"requests {account.requests} of {ledger.constants.max_requests}"
    return f"active, span {account.span}, {volume}, {requests}"


def _describe_role(replay: Replay, ledger: Ledger, color: str) -> str:
    if color in replay.marks:
        return "marked"
    if color in ledger.stale:
        return "stale"
    return "unmarked"
