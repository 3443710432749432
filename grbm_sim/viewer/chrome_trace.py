"""A log in Chrome's trace format, which Perfetto opens.

On an axis of steps, each has a millisecond, and its events lie side by side within it, so that the
slices of a track never overlap. On an axis of time, events are instants, and the servers' tracks
show their work.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import orjson

from grbm_sim.common.limits import MAX_SERVERS
from grbm_sim.eventlog.narrate import sentence
from grbm_sim.eventlog.playback import Playback
from grbm_sim.model.event_kinds import KINDS, Track
from grbm_sim.model.events import Event
from grbm_sim.viewer.work_intervals import BLOCKS, TimeRange, WorkInterval, work_of

_STEP = 1000  # microseconds
_UNITS = {"buffer": "items", "cost": "so far", "alpha": "value"}  # of each counter
_PROCESSES = 1  # the trace's two process IDs
_SERVERS = 2

Record = dict[str, Any]


def chrome_trace(playback: Playback, extent: TimeRange | None) -> Iterator[bytes]:
    """Yield the file's bytes. The axis is time if the log's `extent` is given, and else steps."""
    body = _lay_out_by_step(playback) if extent is None else _lay_out_by_time(playback, extent)
    records = itertools.chain(_name_tracks(playback), body)
    opening = b'{"displayTimeUnit":"ms","traceEvents":[\n'
    while batch := list(itertools.islice(records, 1024)):
        # Perfetto takes the quote after an escaped backslash for an escaped quote.
        yield opening + b",\n".join(map(orjson.dumps, batch)).replace(b"\\\\", b"\\u005c")
        opening = b",\n"
    yield b"\n]}\n"


def _make_name_record(what: str, name: str, pid: int, tid: int = 0) -> Record:
    return {
        "ph": "M",
        "name": f"{what}_name",
        "pid": pid,
        "tid": tid,
        "args": {"name": name},
    }


def _name_tracks(playback: Playback) -> Iterator[Record]:
    yield _make_name_record("process", playback.settings.policy, _PROCESSES)
    for track in Track:
        yield _make_name_record(
            "thread", track.name.lower().replace("_", " "), _PROCESSES, track.value
        )


def _server_track(server: int) -> int:
    """Return a server's thread ID. Perfetto needs those of the two processes to differ."""
    place = MAX_SERVERS if server == BLOCKS else server
    return len(Track) + 1 + place


def _name_server(server: int) -> Record:
    name = "block operations" if server == BLOCKS else f"server {server}"
    return _make_name_record("thread", name, _SERVERS, _server_track(server))


def _make_slice(server: int, name: str, start: int, end: int) -> Record:
    place = {"pid": _SERVERS, "tid": _server_track(server), "ts": start}
    return {"ph": "X", "name": name, **place, "dur": end - start}


def _read_levels(playback: Playback) -> dict[str, float]:
    replay = playback.replay
    return {"buffer": replay.state.size, "cost": replay.state.cost, "alpha": replay.alpha}


def _update_counters(
    levels: dict[str, float], shown: dict[str, float], now: int
) -> Iterator[Record]:
    for name, value in levels.items():
        if shown.get(name, 0) != value:
            shown[name] = value
            # Perfetto names a counter by its name and its key, as in "buffer items".
            args = {_UNITS[name]: value}
            yield {"ph": "C", "name": name, "pid": _PROCESSES, "ts": now, "args": args}


def _describe_event(event: Event, cause: Event | None) -> Record:
    name = event.event
    if event.color is not None:
        name += f" {event.color}"
    return {
        "name": name,
        "cat": event.event,
        "args": {**event.as_dict(), "why": sentence(event, cause)},
    }


def _choose_seconds_per_unit(extent: TimeRange) -> float:
    """A unit of time is a second, unless whole microseconds or Perfetto's 63 bits rule that out."""
    seconds = 1.0
    while not 1 <= extent.length * seconds < 1e9 and seconds < 1e300:
        if extent.length * seconds < 1:
            seconds *= 1000
        else:
            seconds *= 0.001
    return seconds


def _name_work(event: Event, work: WorkInterval) -> str:
    if not work.moving:
        return f"serving {work.color}"
    if event.event == "move":
        return f"moving to {work.color}"
    return f"block {work.color}"


def _lay_out_by_time(playback: Playback, extent: TimeRange) -> Iterator[Record]:
    seconds = _choose_seconds_per_unit(extent)

    def micros(time: float) -> int:
        return round((time - extent.start) * seconds * 1e6)

    yield _make_name_record("process", f"servers (a unit of time is {seconds:g} s)", _SERVERS)
    busy_until: dict[int, int] = {}
    shown: dict[str, float] = {}
    step_events: dict[int, Event] = {}
    for event in playback:
        if event.event == "arrival":
            step_events.clear()
        step_events[event.seq] = event
        now = micros(event.time)
        place = {"pid": _PROCESSES, "tid": KINDS[event.event].track.value, "ts": now}
        yield {
            "ph": "i",
            "s": "t",
            **place,
            **_describe_event(event, step_events.get(event.cause or 0)),
        }
        yield from _update_counters(_read_levels(playback), shown, now)
        for work in work_of(event, playback):
            server = work.server
            if server not in busy_until:
                yield _name_server(server)
            free = busy_until.get(server, 0)
            begins = max(free, micros(work.start))  # the slices of a track must not overlap
            busy_until[server] = max(free, micros(work.end))
            if begins > free:
                yield _make_slice(server, "idle", free, begins)
            yield _make_slice(server, _name_work(event, work), begins, busy_until[server])
    last = micros(extent.end)
    for server, free in busy_until.items():
        if free < last:
            yield _make_slice(server, "idle", free, last)


def _lay_out_by_step(playback: Playback) -> Iterator[Record]:
    yield _make_name_record("process", "servers", _SERVERS)
    now = 0
    stays: dict[int, tuple[str, int]] = {}  # each server's color, and since when it is there
    shown: dict[str, float] = {}
    counted = ((event, _read_levels(playback)) for event in playback)
    for step, group in itertools.groupby(counted, key=lambda pair: pair[0].step):
        pairs = list(group)
        now = max(now, step * _STEP)
        width = max(2, _STEP // len(pairs))
        placed: dict[int, tuple[Event, Record]] = {}
        for event, levels in pairs:
            yield from _place_event(event, now, width, placed)
            yield from _update_counters(levels, shown, now)
            if event.event == "move":
                server = event["server"]
                if server in stays:
                    yield _make_slice(server, *stays[server], now)
                else:
                    yield _name_server(server)
                stays[server] = str(event.color), now
            now += width
    for server, (color, start) in stays.items():
        yield _make_slice(server, color, start, now)


def _place_event(
    event: Event, now: int, width: int, placed: dict[int, tuple[Event, Record]]
) -> Iterator[Record]:
    """Yield an event's slice, and the flow that leads to it from its cause."""
    place = {"pid": _PROCESSES, "tid": KINDS[event.event].track.value, "ts": now}
    cause, origin = placed.get(event.cause or 0, (None, None))
    placed[event.seq] = event, place
    yield {"ph": "X", **_describe_event(event, cause), **place, "dur": width - 1}
    if origin is not None:
        flow = {"name": "cause", "cat": "cause", "id": event.seq}
        yield {"ph": "s", **flow, **origin}
        yield {"ph": "f", "bp": "e", **flow, **place}
