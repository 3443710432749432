"""A log in Chrome's trace format, which Perfetto opens.

The axis is steps, a millisecond each, because most events take no time. A step's events lie side
by side within it, so the slices of a track never overlap.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import orjson

from grbm_sim.eventlog.narrate import sentence
from grbm_sim.eventlog.replay import Playback
from grbm_sim.model.events import Event

_STEP = 1000  # microseconds
_PROCESSES, _SERVERS = 1, 2
_TRACKS = ("arrivals", "explicit requests", "dual ticks", "markings", "operations")
_TRACK_OF = {
    **dict.fromkeys(("arrival", "end_of_input", "fork"), 1),
    **dict.fromkeys(("explicit_request", "activation"), 2),
    "dual_tick": 3,
    **dict.fromkeys(("deactivation", "mark", "round", "phase_end"), 4),
    **dict.fromkeys(("move", "block", "leader"), 5),
}

Record = dict[str, Any]


def chrome_trace(playback: Playback) -> Iterator[bytes]:
    records, opening = _records(playback), b'{"displayTimeUnit":"ms","traceEvents":[\n'
    while batch := list(itertools.islice(records, 1024)):
        yield opening + b",\n".join(map(orjson.dumps, batch))
        opening = b",\n"
    yield b"\n]}\n"


def _name(what: str, name: str, pid: int, tid: int = 0) -> Record:
    return {"ph": "M", "name": f"{what}_name", "pid": pid, "tid": tid, "args": {"name": name}}


def _server_track(server: int) -> int:
    return server + len(_TRACKS) + 1  # Perfetto wants each tid in one process only


def _stay(server: int, color: str, start: int, end: int) -> Record:
    place = {"pid": _SERVERS, "tid": _server_track(server), "ts": start}
    return {"ph": "X", "name": color, **place, "dur": end - start}


def _records(playback: Playback) -> Iterator[Record]:
    yield _name("process", playback.settings.policy, _PROCESSES)
    yield _name("process", "servers", _SERVERS)
    yield from (_name("thread", name, _PROCESSES, tid) for tid, name in enumerate(_TRACKS, 1))
    replay, now = playback.replay, 0
    stays: dict[int, tuple[str, int]] = {}
    shown: dict[str, float] = {}
    counted = (
        (event, {"buffer": replay.state.size, "cost": replay.state.cost, "alpha": replay.alpha})
        for event in playback
    )
    for step, group in itertools.groupby(counted, key=lambda pair: pair[0].step):
        pairs = list(group)
        now, width = max(now, step * _STEP), max(2, _STEP // len(pairs))
        placed: dict[int, tuple[Event, Record]] = {}
        for event, counters in pairs:
            yield from _event(event, now, width, placed)
            for name, value in counters.items():
                if shown.get(name, 0) != value:
                    shown[name] = value
                    yield {
                        "ph": "C",
                        "name": name,
                        "pid": _PROCESSES,
                        "ts": now,
                        "args": {name: value},
                    }
            if event.event == "move":
                server = event["server"]
                if server in stays:
                    yield _stay(server, *stays[server], now)
                else:
                    yield _name("thread", f"server {server}", _SERVERS, _server_track(server))
                stays[server] = str(event.color), now
            now += width
    yield from (_stay(server, color, start, now) for server, (color, start) in stays.items())


def _event(
    event: Event, now: int, width: int, placed: dict[int, tuple[Event, Record]]
) -> Iterator[Record]:
    """Yield an event's slice, and the flow that leads to it from its cause."""
    place = {"pid": _PROCESSES, "tid": _TRACK_OF[event.event], "ts": now}
    cause, origin = placed.get(event.cause or 0, (None, None))
    placed[event.seq] = event, place
    name = event.event if event.color is None else f"{event.event} {event.color}"
    arguments = {**event.as_dict(), "why": sentence(event, cause)}
    yield {
        "ph": "X",
        "name": name,
        "cat": event.event,
        **place,
        "dur": width - 1,
        "args": arguments,
    }
    if origin is not None:
        flow = {"name": "cause", "cat": "cause", "id": event.seq}
        yield {"ph": "s", **flow, **origin}
        yield {"ph": "f", "bp": "e", **flow, **place}
