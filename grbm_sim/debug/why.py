"""`why`: the chain of causes behind an event."""

from collections.abc import Mapping
from typing import Any

import attrs

from grbm_sim.checks.ledger import Ledger
from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import require_range
from grbm_sim.common.table import cell_text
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
    _ground: str = ""  # what the policy's state adds to the first sentence

    @property
    def sentences(self) -> list[str]:
        """A sentence for each event of `chain`, with the figures that decided it."""
        sentences = list(map(sentence, self.chain, [*self.chain[1:], None]))
        if self._ground:
            sentences[0] += f". {self._ground}"
        return sentences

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
    ledger = Ledger.for_log(playback.settings)
    for event in playback:
        if ledger is not None:
            ledger.apply(event, playback.replay.state)
        if event.event == "arrival":
            step_events.clear()
        step_events[event.seq] = event
        if event.seq == seq:
            return explain(event, step_events, ledger)
    raise InputError(f"{playback.log.name} has no event {seq}: its last is {playback.replay.seq}.")


def explain(event: Event, earlier: Mapping[int, Event], ledger: Ledger | None) -> Explanation:
    """Explain an event by the `earlier` ones of its step. `ledger` is that of `ers`, after it."""
    chain = causes(event, earlier)
    if ledger is None or ledger.opens_at or not is_paid_request(event):
        return Explanation(chain)
    return Explanation(chain, _say_why_it_has_no_server(ledger, str(event.color)))


def is_paid_request(event: Event) -> bool:
    """Tell whether `ers` paid a block operation here, as a requested color had no server."""
    return event.event == "block" and event["reason"] == "request"


def _say_why_it_has_no_server(ledger: Ledger, color: str) -> str:
    account = ledger.account(color)
    has = cell_text(ledger.volume(account))
    needed = cell_text(ledger.constants.volume)
    if color in ledger.stale:
        forced = cell_text(3 * ledger.constants.volume)
        rule = (
            "It lost its server in this phase, and gets one back once its requests exceed the "
            f"round, or at volume {forced}. It has volume {has}"
        )
    elif account.phases_before < ledger.counts.get("phases", 0):
        rule = (
            f"A color gets a server only at volume {needed}, all gathered in one phase. It has "
            f"{has}, but began in an earlier phase, so it will have to start again"
        )
    else:
        rule = f"A color gets a server only at volume {needed}, and it has {has}"
    return f"{rule}. Until then each request costs a block operation, even if the buffer has room"
