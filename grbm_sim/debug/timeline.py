"""Quick access to any event of a log, and to the state after it. `seq` is an event's number."""

import bisect
import functools
import pickle
from array import array
from collections.abc import Iterator

import attrs
import orjson
import zstandard

from grbm_sim.checks.ledger import Ledger
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.replay import Replay
from grbm_sim.files.paths import PathLike
from grbm_sim.model.events import Event

BLOCK = 2048  # events that are packed together, and the least distance between checkpoints
_BYTES_PER_EVENT = 200  # a large state is saved less often, so that opening stays linear


@attrs.define
class Position:
    """The state after event `replay.seq`. The `ledger`, if any, has the dual variables of `ers`."""

    replay: Replay
    ledger: Ledger | None = None


class _Checkpoints:
    """Saved positions, from the nearest of which any other is replayed.

    They are pickles that this process made: nothing from a file is ever unpickled.
    """

    def __init__(self, timeline: "Timeline", start: Position) -> None:
        self._timeline = timeline
        self._position = start
        self._seqs: list[int] = []
        self._saved: list[bytes] = []
        self._next_save = 0
        self.offer(start)

    def offer(self, position: Position) -> None:
        """Save `position` if it is far enough past the last saved one."""
        if position.replay.seq >= self._next_save:
            saved = pickle.dumps(position)
            self._seqs.append(position.replay.seq)
            self._saved.append(zstandard.compress(saved, 1))
            self._next_save = position.replay.seq + max(BLOCK, len(saved) // _BYTES_PER_EVENT)

    def at(self, seq: int) -> Position:
        """Return the position after event `seq`. It is valid until the next call."""
        nearest = bisect.bisect_right(self._seqs, seq) - 1
        # Go on from the present position if it lies between that checkpoint and `seq`.
        if not self._seqs[nearest] <= self._position.replay.seq <= seq:
            self._position = pickle.loads(zstandard.decompress(self._saved[nearest]))
        position = self._position
        try:
            for event in self._timeline.events(position.replay.seq + 1, seq):
                position.replay.apply(event)
                if position.ledger is not None:
                    position.ledger.apply(event, position.replay.state)
                self.offer(position)
        except KeyboardInterrupt:
            position.replay.seq = -1  # half an event may be applied, so never go on from here
            raise
        return position


class Timeline:
    """A log's events, read once and kept compressed in memory.

    Of a damaged log it has the events before the damage, which `problem` describes.
    """

    def __init__(self, path: PathLike) -> None:
        playback = Playback(path, forgiving=True)
        self.settings = playback.settings
        self._blocks: list[bytes] = []
        self._arrivals = array("q")  # each step's first seq
        self._plain = _Checkpoints(self, Position(Replay(self.settings.empty_state())))
        self._block = functools.lru_cache(maxsize=16)(self._unpack)
        self.length = 0
        block: list[object] = []
        reading = Position(playback.replay)
        for event in playback:
            block.append(
                (
                    event.seq,
                    event.step,
                    event.time,
                    event.event,
                    event.cause,
                    event.color,
                    event.details,
                )
            )
            if event.event == "arrival":
                self._arrivals.append(event.seq)
            if len(block) == BLOCK:
                self._pack(block)
                self._plain.offer(reading)
        self._pack(block)
        self.problem = playback.problem

    def _pack(self, block: list[object]) -> None:
        self._blocks.append(zstandard.compress(orjson.dumps(block), 1))
        self.length += len(block)
        block.clear()

    def _unpack(self, number: int) -> list[Event]:
        return [
            Event(*fields) for fields in orjson.loads(zstandard.decompress(self._blocks[number]))
        ]

    @property
    def steps(self) -> int:
        return len(self._arrivals)

    def first_of(self, step: int) -> int:
        """Return the seq of a step's arrival: 0 before the first, and the last seq after all."""
        if step < 1:
            return 0
        if step > self.steps:
            return self.length
        return self._arrivals[step - 1]

    def last_of(self, step: int) -> int:
        """Return the seq of a step's last event."""
        if step >= self.steps:
            return self.length
        return self.first_of(step + 1) - 1

    def event(self, seq: int) -> Event:
        """Return the event numbered `seq`, from 1."""
        block, place = divmod(seq - 1, BLOCK)
        return self._block(block)[place]

    def events(self, first: int, last: int) -> Iterator[Event]:
        """Yield the events from `first` to `last`, as far as the log has them."""
        return map(self.event, range(max(first, 1), min(last, self.length) + 1))

    def at(self, seq: int) -> Position:
        """Return the state after event `seq`. It is valid until the next call."""
        return self._plain.at(seq)

    def with_ledger(self, seq: int) -> Position:
        """Like `at`, with the ledger of an `ers` log. Its checkpoints are made on demand."""
        return self._with_ledger.at(seq)

    @functools.cached_property
    def _with_ledger(self) -> _Checkpoints:
        start = Position(Replay(self.settings.empty_state()), Ledger.for_log(self.settings))
        return _Checkpoints(self, start)
