"""`why`: the chain of causes behind an event."""

from typing import Any

import attrs

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import require_range
from grbm_sim.eventlog.narrate import sentence
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.steps import causes
from grbm_sim.files.paths import PathLike
from grbm_sim.model.events import Event


@attrs.frozen
class Explanation:
    """Why an event happened. Printing it gives one line for each cause.

    Attributes:
        chain: The event, then its cause, and so on back to the event that began the step.
    """

    chain: list[Event]

    @property
    def sentences(self) -> list[str]:
        """A sentence for each event of `chain`, with the figures that decided it."""
        return list(map(sentence, self.chain, [*self.chain[1:], None]))

    def lines(self) -> list[str]:
        """Return the sentences, each after its event's number."""
        return [f"#{e.seq:<6} {text}" for e, text in zip(self.chain, self.sentences, strict=True)]

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        pairs = zip(self.chain, self.sentences, strict=True)
        return {"chain": [{**event.as_dict(), "sentence": text} for event, text in pairs]}

    def __str__(self) -> str:
        return "\n".join(self.lines())


def why(log: PathLike, seq: int) -> Explanation:
    """Explain an event of a log by the chain of events that caused it.

    Args:
        log: The path of an event log.
        seq: The event's number, from 1, as in `Event.seq`.

    Returns:
        An `Explanation`, which can be printed.

    Raises:
        InputError: The file is no log, or has no such event.
        LogError: The log is damaged before the event.

    Example:
        >>> log = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first", log=True).log
        >>> [(event.event, event.color) for event in grbm_sim.why(log, 4).chain]
        [('move', 'a'), ('arrival', 'a')]
    """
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
