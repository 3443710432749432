"""`why`: the chain of causes behind an event."""

from typing import Any

import attrs

from grbm_sim.eventlog.narrate import sentence
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.steps import causes
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError
from grbm_sim.model.events import Event
from grbm_sim.model.limits import require_range


@attrs.frozen
class Explanation:
    """An event, its cause, and so on back to an arrival."""

    chain: list[Event]

    @property
    def sentences(self) -> list[str]:
        return list(map(sentence, self.chain, [*self.chain[1:], None]))

    def lines(self) -> list[str]:
        return [f"#{e.seq:<6} {text}" for e, text in zip(self.chain, self.sentences, strict=True)]

    def as_dict(self) -> dict[str, Any]:
        pairs = zip(self.chain, self.sentences, strict=True)
        return {"chain": [{**event.as_dict(), "sentence": text} for event, text in pairs]}

    def __str__(self) -> str:
        return "\n".join(self.lines())


def why(log: PathLike, seq: int) -> Explanation:
    """Explain the event numbered `seq` in a log."""
    require_range("seq", seq, 1, whole=True)
    playback = Playback(log)
    step_events: dict[int, Event] = {}
    for event in playback:
        if event.event == "arrival":
            step_events.clear()
        step_events[event.seq] = event
        if event.seq == seq:
            return Explanation(causes(event, step_events))
    raise InputError(f"{playback.log.name} has no event {seq}: its last is {playback.replay.seq}.")
