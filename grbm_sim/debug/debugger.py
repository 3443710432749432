"""`Debugger`: steps through a log with commands like gdb's. It takes and returns lines of text."""

from collections.abc import Callable

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.common.plural import count
from grbm_sim.debug import inspector
from grbm_sim.debug.arguments import whole_number
from grbm_sim.debug.breakpoints import (
    Breakpoint,
    Stop,
    Watch,
    expression,
    find_next_stop,
    find_previous_stop,
    value_at,
)
from grbm_sim.debug.timeline import Timeline
from grbm_sim.debug.why import explain, is_paid_request
from grbm_sim.eventlog.narrate import what
from grbm_sim.eventlog.replay import Snapshot
from grbm_sim.files.paths import PathLike
from grbm_sim.model.event_kinds import KINDS

_ALIASES = {
    "s": "step",
    "n": "next",
    "c": "continue",
    "g": "goto",
    "b": "break",
    "d": "delete",
    "rs": "reverse-step",
    "rn": "reverse-next",
    "rc": "reverse-continue",
    "p": "print",
    "l": "list",
    "bt": "why",
    "h": "help",
    "q": "quit",
    "exit": "quit",
    "i": "info",
    "show": "info",
}
_TOPICS = ("buffer", "servers", "phase", "color", "breakpoints")


class Debugger:
    """Steps forward and backward through a log, as `grbm-sim debug` does.

    It starts before the first event. The command `help` lists all commands. A damaged log is opened
    up to the damage.

    Args:
        log: The path of an event log.

    Attributes:
        done: Whether the command `quit` has been given.

    Raises:
        InputError: The file cannot be read, or is no log.

    Example:
        >>> log = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first", log=True).log
        >>> debugger = grbm_sim.Debugger(log)
        >>> _ = debugger.execute("break move"), debugger.execute("continue")
        >>> debugger.execute("print cost"), debugger.state.buffer
        (['1'], {'b': 1})
    """

    def __init__(self, log: PathLike) -> None:
        self._timeline = Timeline(log)
        self._seq = 0
        self._stops_made = 0
        self._stops: dict[int, Stop] = {}
        self._history: list[str] = []
        self._commands: dict[str, Callable[[str], list[str]]] = {
            name.removeprefix("_do_").replace("_", "-"): getattr(self, name)
            for name in vars(Debugger)
            if name.startswith("_do_")
        }
        self.done = False

    @property
    def state(self) -> Snapshot:
        """The state after the present event."""
        return self._timeline.at(self._seq).replay.snapshot()

    def greeting(self) -> list[str]:
        """Return the debugger's first lines: the run's policy and size, and any damage."""
        timeline = self._timeline
        settings = timeline.settings
        size = f"{count(timeline.steps, 'step')}, {count(timeline.length, 'event')}"
        lines = [f"{settings.policy}, k={settings.servers}, b={settings.buffer}: {size}. Try help."]
        if timeline.problem:
            lines.append(f"warning: {timeline.problem}")
        return lines

    def execute(self, command: str) -> list[str]:
        """Do one command.

        Args:
            command: A line as one would type it, such as "goto 12" or "why".

        Returns:
            The lines of its answer.

        Raises:
            InputError: The command is wrong. Nothing has changed then.
        """
        word, _, argument = " ".join(command.split(None, 1)).partition(" ")
        if not word or word.startswith("#"):
            return []
        self._history.append(command.strip())
        return self._commands[self._expand_command(word)](argument.strip())

    def _expand_command(self, word: str) -> str:
        word = _ALIASES.get(word, word)
        if word in self._commands:
            return word
        starts = [name for name in self._commands if name.startswith(word)]
        if len(starts) != 1:
            hint = did_you_mean(word, starts or self._commands)
            raise InputError(f"there is no command {quoted(word)}. {hint}")
        return starts[0]

    def completions(self, line: str) -> list[str]:
        """Return the words that could complete the last one of `line`."""
        *before, word = line.lstrip().split(" ")
        return sorted(choice for choice in self._list_choices(before) if choice.startswith(word))

    def _list_choices(self, before: list[str]) -> list[str]:
        """Return the words that may follow those `before`."""
        if not before:
            return list(self._commands)
        try:
            command = self._expand_command(before[0])
        except InputError:
            command = "help"
        if command == "color" or before[-1] == "color":
            state = self._timeline.at(self._seq).replay.state
            return [*state.server_of, *state.buffer]
        if command in ("print", "watch") or "if" in before:
            return list(inspector.NAMES)
        choices = {
            "help": list(self._commands),
            "break": [*KINDS, "color", "if"],
            "info": list(_TOPICS),
        }
        return choices.get(command, [])

    def _go(self, seq: int) -> list[str]:
        self._seq = max(0, min(seq, self._timeline.length))
        if not self._seq:
            return ["before the first event"]
        cost = self._timeline.at(self._seq).replay.state.cost
        event = self._timeline.event(self._seq)
        return [f"#{event.seq} step {event.step}, cost {cost}: {what(event)}"]

    def _step_now(self) -> int:
        return self._timeline.event(self._seq).step if self._seq else 0

    def _do_step(self, argument: str) -> list[str]:
        """step [N]: go N events forward"""
        return self._go(self._seq + whole_number(argument, 1))

    def _do_reverse_step(self, argument: str) -> list[str]:
        """reverse-step [N]: go N events back"""
        return self._go(self._seq - whole_number(argument, 1))

    def _do_next(self, argument: str) -> list[str]:
        """next [N]: go N arrivals forward"""
        return self._go(self._timeline.first_of(self._step_now() + whole_number(argument, 1)))

    def _do_reverse_next(self, argument: str) -> list[str]:
        """reverse-next [N]: go N arrivals back"""
        step = self._step_now()
        if self._seq > self._timeline.first_of(step):  # this step's own arrival counts
            step += 1
        return self._go(self._timeline.first_of(step - whole_number(argument, 1)))

    def _do_continue(self, argument: str) -> list[str]:
        """continue [N]: go forward to the next breakpoint or watch, or to the Nth"""
        return self._continue(whole_number(argument, 1), find_next_stop)

    def _do_reverse_continue(self, argument: str) -> list[str]:
        """reverse-continue [N]: go back to the last breakpoint or watch, or to the Nth last"""
        return self._continue(whole_number(argument, 1), find_previous_stop)

    def _continue(self, times: int, find_stop: Callable[..., tuple[int, list[str]]]) -> list[str]:
        seq = self._seq
        reasons: list[str] = []
        for _ in range(times):
            before = seq
            seq, reasons = find_stop(self._timeline, self._stops, before)
            if seq == before:  # the log has no more
                break
        return reasons + self._go(seq)

    def _do_finish(self, _: str) -> list[str]:
        """finish: go to the end of this step"""
        return self._go(self._timeline.last_of(self._step_now()))

    def _do_goto(self, argument: str) -> list[str]:
        """goto STEP | goto event SEQ: go to the end of a step, or to an event"""
        timeline = self._timeline
        if argument.startswith(("event", "#")):
            number = argument.removeprefix("event").strip(" #")
            return self._go(whole_number(number, most=timeline.length))
        return self._go(timeline.last_of(whole_number(argument, most=timeline.steps)))

    def _do_break(self, argument: str) -> list[str]:
        """break [KIND] [color NAME] [if CONDITION]: stop at such events"""
        return self._add(Breakpoint.parse(argument))

    def _do_watch(self, argument: str) -> list[str]:
        """watch VALUE: stop where it changes, as in watch held["red"]"""
        watched = expression(argument)
        value_at(self._timeline, self._seq, watched)  # one that has no value is refused now
        return self._add(Watch(f"watch {argument}", watched))

    def _add(self, stop: Stop) -> list[str]:
        self._stops_made += 1
        self._stops[self._stops_made] = stop
        return [f"stop {self._stops_made}: {stop.text}"]

    def _do_delete(self, argument: str) -> list[str]:
        """delete [N]: remove stop N, or all"""
        if not argument:
            self._stops.clear()
        elif self._stops.pop(whole_number(argument), None) is None:
            raise InputError(f"there is no stop {argument}. `breakpoints` lists them.")
        return []

    def _do_breakpoints(self, _: str) -> list[str]:
        """breakpoints: list the breakpoints and watches"""
        return [f"stop {number}: {stop.text}" for number, stop in self._stops.items()] or ["none"]

    def _do_print(self, argument: str) -> list[str]:
        """print VALUE: show a value; `help names` lists the names"""
        return [repr(value_at(self._timeline, self._seq, expression(argument)))]

    def _do_buffer(self, _: str) -> list[str]:
        """buffer: show the buffer"""
        return inspector.describe_buffer(self._timeline.at(self._seq).replay)

    def _do_servers(self, _: str) -> list[str]:
        """servers: show the servers"""
        return inspector.describe_servers(self._timeline.at(self._seq).replay)

    def _do_phase(self, _: str) -> list[str]:
        """phase: show the phase, the round and the marks"""
        return inspector.describe_phase(self._timeline.at(self._seq).replay)

    def _do_color(self, argument: str) -> list[str]:
        """color [NAME]: show a color; for ers its live items, loads, y, volume and requests"""
        color = argument or None
        if color is None and self._seq:
            color = self._timeline.event(self._seq).color
        if color is None:
            raise InputError("this event has no color. Name one: color NAME.")
        return inspector.describe_color(self._timeline.with_ledger(self._seq), color)

    def _do_info(self, argument: str) -> list[str]:
        """info [buffer | servers | phase | color NAME | breakpoints]: show one, or the state"""
        if not argument:
            return self._do_buffer("") + self._do_servers("") + self._do_phase("")
        word, _, rest = argument.partition(" ")
        topic = next((topic for topic in _TOPICS if topic.startswith(word)), None)
        if topic is None:
            raise InputError(f"there is no topic {quoted(word)}. {did_you_mean(word, _TOPICS)}")
        return self._commands[topic](rest.strip())

    def _do_list(self, argument: str) -> list[str]:
        """list [N]: show the N events on each side"""
        reach = whole_number(argument, 5)
        lines = []
        for event in self._timeline.events(self._seq - reach, self._seq + reach):
            pointer = ">" if event.seq == self._seq else " "
            lines.append(f"{pointer} #{event.seq} step {event.step}: {what(event)}")
        return lines

    def _do_why(self, argument: str) -> list[str]:
        """why [SEQ]: show the chain of causes behind this event, or another"""
        timeline = self._timeline
        seq = whole_number(argument.lstrip("#"), default=self._seq, most=timeline.length)
        if not seq:
            raise InputError("there is no event here yet. Step to one first.")
        event = timeline.event(seq)
        earlier = {e.seq: e for e in timeline.events(timeline.first_of(event.step), seq)}
        # The ledger's first use reads the log again, so it is fetched only where it adds something.
        ledger = timeline.with_ledger(seq).ledger if is_paid_request(event) else None
        return explain(event, earlier, ledger).lines()

    def _do_history(self, _: str) -> list[str]:
        """history: show the commands so far"""
        return [f"{number:>4}  {command}" for number, command in enumerate(self._history, 1)]

    def _do_help(self, argument: str) -> list[str]:
        """help [COMMAND | names]: show this"""
        if argument == "names":
            return [", ".join(inspector.NAMES)]
        if argument:
            return self._describe_command(self._expand_command(argument))
        return [line for name in self._commands for line in self._describe_command(name)]

    def _describe_command(self, name: str) -> list[str]:
        usage, _, effect = (self._commands[name].__doc__ or name).partition(": ")
        aliases = ", ".join(alias for alias, full in _ALIASES.items() if full == name)
        if aliases:
            usage += f"   ({aliases})"
        return [usage, f"    {effect}"]

    def _do_quit(self, _: str) -> list[str]:
        """quit: leave"""
        self.done = True
        return []
