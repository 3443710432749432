"""`play`: being the adversary by hand. Like the debugger, it deals in lines of text."""

import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Unpack

import attrs

from grbm_sim.checks.ledger import Ledger
from grbm_sim.common.errors import InputError, PolicyError, did_you_mean, quoted
from grbm_sim.common.limits import require_range
from grbm_sim.common.own_modules import current_call, one_call
from grbm_sim.common.plural import count
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.debug.arguments import whole_number
from grbm_sim.debug.why import explain
from grbm_sim.eventlog.narrate import servers_text, some, what
from grbm_sim.eventlog.reader import arrival_of
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Arrival
from grbm_sim.model.state import State
from grbm_sim.offline.bracket import operation_price
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.runner.lazy_optimum import LazyOptimum
from grbm_sim.runner.result import Result
from grbm_sim.runner.simulation import Simulation, in_memory, run
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.scenario import scenario_file
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import label_of, make_policy
from grbm_sim.scenario.scenario import Options
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.workloads.notation import Drawn, expand, pools_of_new
from grbm_sim.workloads.workload import Workload, colors_of

DEFAULT_TIME_LIMIT = 1.0

_MOST_ITEMS = 1_000_000  # every event is kept, for :why
_SHOWN = 12  # operations after a line
_NUMBERED = re.compile(r"(.*\D)(0|[1-9]\d{0,17})")
_NOTATION = [
    "Any other line is items, which arrive in turn:",
    "    a b a                 three items, of the colors a and b",
    "    (a b)*3 c*(b + 1)     a group or a color, repeated. Counts may use b and k.",
    "    n*new(b)              b colors that have not come before",
    "    p*next(2, of=5)       the next two of the colors p0 to p4",
]


@attrs.frozen
class _Turn:
    """The game after a line: its number of items, and how far its pools have been drawn."""

    text: str | None  # None for the items of the source
    items: int
    drawn: Drawn


@lists_options()
class Play:
    """A run whose items you choose as it goes, as in `grbm-sim play`.

    Args:
        source: Items to start from, as for `run`. Its scenario gives the model and the policy.
        time_limit: The seconds that the optimum may take after each line. Default: 1. If it is
            given, code of yours that hangs is stopped too.
        force: Whether `:save` may overwrite a file.
        **options: The options of a run.

    Raises:
        InputError: The source or an option cannot be used.

    Example:
        >>> game = grbm_sim.Play(buffer=1, policy="oldest-first")
        >>> game.execute("a b")[0]
        '#3 step 2: server 0 moved to a and served 1 item'
        >>> game.state["buffer"], game.state["optimum"]
        ({'b': 1}, 2)
    """

    def __init__(
        self,
        source: AnySource | None = None,
        *,
        time_limit: float | None = None,
        force: bool = False,
        **options: Unpack[Options],
    ) -> None:
        if time_limit is not None:
            require_range("time_limit", time_limit, 0)
        self._seconds = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
        self._watchdog = Watchdog.for_long_runs(time_limit)
        self._force = force
        self._call = current_call()  # so that a user's script is loaded once for the whole game
        with one_call(self._call):
            self._set_up(source, options)

    def _set_up(self, source: AnySource | None, options: Options) -> None:
        scenario = resolve([] if source is None else source, options)
        self._inputs = scenario.workload().files
        self._warnings = textbook_remarks(scenario.model)
        self._items: list[Any] = []
        if source is not None:
            self._items = self._watchdog.call(lambda: in_memory(scenario, self._warnings))
        self._turns = [_Turn(None, len(self._items), {})]
        paced = {"rate": scenario.rate, "arrivals": scenario.arrivals}
        own = {"expect": options.get("expect") or (), "name": "play"}  # not the source's
        self._scenario = attrs.evolve(scenario.on([]), **paced, **own)  # type: ignore[arg-type]
        self._commands: dict[str, Callable[[str], list[str]]] = {
            ":undo": self._undo,
            ":why": self._why,
            ":save": self._save,
            ":help": self._help,
            ":quit": self._quit,
        }
        self.done = False
        self._restart()

    def _restart(self) -> None:
        """Run the policy anew on all items. It is seeded, so it does what it did before."""

        def supply(_: object) -> Iterator[Any]:
            return map(self._items.__getitem__, itertools.count())

        scenario = attrs.evolve(self._scenario, source=Workload("play", supply))
        self._simulation = self._watchdog.call(lambda: Simulation(scenario, expect=(), check=False))
        self._events: list[Event] = []
        self._simulation.subscribe(self._events.append)
        self._crash: str | None = None
        self._catch_up()

    def _catch_up(self) -> None:
        try:
            steps = len(self._items) - self._simulation.view.step
            self._watchdog.call(lambda: self._simulation.step(steps))
        except PolicyError as error:
            self._crash = str(error)
        self._lower = self._upper = 0  # the bounds on the optimum
        if self._items and not self._crash:
            colors = list(colors_of(self._items))
            optimum = LazyOptimum(colors, self._scenario.model, self._seconds)
            optimum.narrow()
            self._lower = optimum.lower
            self._upper = min(optimum.upper, self._final_cost())

    def _final_cost(self) -> int:
        view = self._simulation.view
        return view.cost + operation_price(view.model) * len(view.buffer)

    @property
    def state(self) -> dict[str, Any]:
        """The `step`, `buffer`, `servers` and `cost` now, and the figures if the input ended here.

        Those are `final_cost`, which includes emptying the buffer, the `lower` and `upper` bound
        on the optimum, and the `optimum` itself if they are equal. `error` is the policy's crash.
        """
        view = self._simulation.view
        is_exact = self._lower == self._upper and not self._crash
        return {
            "step": view.step,
            "buffer": dict(view.buffer),
            "servers": list(view.servers),
            "cost": view.cost,
            "final_cost": self._final_cost(),
            "lower": self._lower,
            "upper": self._upper,
            "optimum": self._upper if is_exact else None,
            "error": self._crash,
        }

    def greeting(self) -> list[str]:
        """Return the lines that open the game: what is played, warnings, and any start."""
        model = self._scenario.model
        played = f"{label_of(self._scenario.policy)}, k={model.servers}, b={model.buffer}"
        lines = [f"{played}. Type items, such as a b a, or :help."]
        lines += [f"warning: {warning}" for warning in self._warnings]
        if self._items:
            lines += self._describe_position()
        return lines

    def execute(self, line: str) -> list[str]:
        """Play a line of items, or do a command such as `:undo`, and return what there is to say.

        Raises `InputError`, with nothing changed, if the line is wrong.
        """
        with one_call(self._call):
            return self._execute(line.strip())

    def _execute(self, line: str) -> list[str]:
        if not line or line == "#" or line.startswith("# "):
            return []
        if not line.startswith(":"):
            return self._play(line)
        word, _, argument = line.partition(" ")
        names = [name for name in self._commands if name.startswith(word)]
        if len(names) != 1:
            hint = did_you_mean(word, self._commands)
            raise InputError(f"there is no command {quoted(word)}. {hint}")
        return self._commands[names[0]](argument.strip())

    def completions(self, line: str) -> list[str]:
        """Return the commands or the colors that could complete the last word of `line`."""
        word = line.split(" ")[-1]
        if line.startswith(":") and " " not in line:
            choices = list(self._commands)
        else:
            view = self._simulation.view
            choices = [*view.buffer, *filter(None, view.servers)]
        return sorted(choice for choice in choices if choice.startswith(word))

    def finish(self, log: PathLike | bool | None = None) -> Result:
        """Return the result of a whole run on the items so far, and write it to `log` if given."""
        with one_call(self._call):
            return run(attrs.evolve(self._scenario, source=self._items), log=log, force=self._force)

    def _play(self, text: str) -> list[str]:
        if self._crash:
            raise InputError("the policy has crashed. Go back with :undo, or keep it with :save.")
        before = self._turns[-1]
        events_before = len(self._events)
        drawn = self._advance_pools(text)
        room = max(0, _MOST_ITEMS - before.items)
        items = list(itertools.islice(expand(text, self._scenario.model, drawn), room + 1))
        if len(items) > room:
            raise InputError(f"a game has at most {_MOST_ITEMS:,} items. Use run for more.")
        try:
            self._items += items
            self._turns.append(_Turn(text, len(self._items), drawn))
            self._catch_up()
        except BaseException:  # such as Ctrl-C
            self._go_back(before)
            raise
        operations = self._list_operations(after=events_before)
        if not operations:
            return [
                f"{count(len(items), 'item')} came, and the policy did nothing",
                *self._describe_position(),
            ]
        return _describe_operations(operations) + self._describe_position()

    def _advance_pools(self, text: str) -> Drawn:
        """Return where the pools stand, with those of `new` past every color that has come."""
        drawn = dict(self._turns[-1].drawn)
        pools = pools_of_new(text)
        if not pools:
            return drawn
        for color in set(colors_of(self._items)):
            match = _NUMBERED.fullmatch(color)
            if match and match[1] in pools:
                pool, number = match.groups()
                drawn[pool] = max(drawn.get(pool, 0), int(number) + 1)
        return drawn

    def _list_operations(self, after: int = 0) -> list[Event]:
        return [event for event in self._events[after:] if event.event in ("move", "block")]

    def _describe_position(self) -> list[str]:
        view = self._simulation.view
        piles = some([f"{color} ×{items}" for color, items in view.buffer.items()])
        lines = [
            f"  buffer   {piles} ({sum(view.buffer.values()):,} of {view.model.buffer:,} places)",
            f"  servers  {servers_text(list(view.servers))}",
        ]
        if self._crash:
            return [*lines, f"  crashed  {self._crash}"]
        if not self._upper:
            return lines
        cost = self._final_cost()
        return [
            *lines,
            f"  cost     {view.cost:,} so far, and {cost:,} with the buffer emptied",
            f"  optimum  {self._describe_optimum(cost)}",
        ]

    def _describe_optimum(self, cost: int) -> str:
        lower = self._lower
        upper = self._upper
        if self._scenario.serves_early:
            return f"at least {lower:,}, as it ignores the waiting limits"
        if lower < upper:
            return (
                f"{lower:,} to {upper:,}, so the ratio is {cost / upper:.2f} to {cost / lower:.2f}"
            )
        return f"{upper:,}, so the ratio is {cost / upper:.2f}"

    def _go_back(self, turn: _Turn) -> None:
        while self._turns[-1] is not turn:
            self._turns.pop()
        del self._items[turn.items :]
        self._restart()

    def _undo(self, argument: str) -> list[str]:
        """:undo [N]: take back the last line of items, or the last N"""
        lines = whole_number(argument, 1)
        played = len(self._turns) - 1
        if not lines:
            raise InputError("that undoes nothing. Write :undo for the last line.")
        if lines > played:
            verb = "is" if played == 1 else "are"
            raise InputError(f"there {verb} {count(played, 'line')} to undo.")
        self._go_back(self._turns[-1 - lines])
        return [f"back after step {len(self._items):,}", *self._describe_position()]

    def _why(self, argument: str) -> list[str]:
        """:why [SEQ]: show the chain of causes behind the last operation, or behind event #SEQ"""
        events = {event.seq: event for event in self._events}
        if argument:
            seq = whole_number(argument.lstrip("#"))
            event = events.get(seq)
            missing = f"no event {seq}"
        else:
            event = next(reversed(self._list_operations()), None)
            missing = "no operation yet"
        if event is None:
            raise InputError(f"there is {missing}. Operations are shown with their #SEQ.")
        return explain(event, events, self._ledger_after(event)).lines()

    def _ledger_after(self, event: Event) -> Ledger | None:
        """Return the state of `ers` after an event, or None if another policy plays."""
        policy = make_policy(self._scenario.policy)
        if not isinstance(policy, Ers) or policy.lazy:
            return None
        model = self._scenario.model
        ledger = Ledger(policy.constants(model))
        for earlier in self._events[: event.seq]:
            ledger.apply(earlier, State(model))  # only a fork's ledger reads the state
        return ledger

    def _save(self, path: str) -> list[str]:
        """:save FILE.toml: write the game as a scenario, which expects its cost"""
        if Path(path).suffix != ".toml":
            raise InputError("name a scenario file, as in :save trap.toml.")
        if not self._items:
            raise InputError("there are no items to save yet.")
        if not isinstance(self._scenario.policy, str):
            raise InputError(
                f"{scenario_file.NEEDS_SPEC} To keep this game, write its log with "
                "finish(log='game.jsonl'), and start a new game from that log with the spec."
            )
        refuse_overwrite(path, self._force, self._inputs)
        arrivals = [arrival_of(event) for event in self._events if event.event == "arrival"]
        scenario = self._scenario.on(arrivals)
        result = run(scenario, expect="crashed", check=False)
        expect = "crashed" if result.error else f"b != {result.buffer} or cost == {result.cost}"
        scenario = attrs.evolve(
            scenario.overridden({"expect": expect}), description="Played by hand."
        )
        items = arrivals if self._has_times(arrivals) else self._spell_items()
        scenario_file.save(path, scenario, items, self._force)
        return [f"saved {count(len(self._items), 'item')} to {path}"]

    def _has_times(self, arrivals: list[Arrival]) -> bool:
        if self._scenario.rate or any(getattr(item, "time", None) for item in self._items):
            return True
        return any(arrival.service_time for arrival in arrivals)

    def _spell_items(self) -> str | list[str]:
        """Return the lines as typed, to keep their counts in b, if they alone give the items."""
        text = " ".join(turn.text or "" for turn in self._turns)
        colors = list(colors_of(self._items))
        try:
            same = list(expand(text, self._scenario.model)) == colors
        except InputError:  # one name was a pool of `new` in one line, and of `next` in another
            same = False
        return text.strip() if same else colors

    def _help(self, _: str) -> list[str]:
        """:help: show this"""
        usages = (str(command.__doc__).partition(": ") for command in self._commands.values())
        return [*(f"{usage:<18}{effect}" for usage, _, effect in usages), *_NOTATION]

    def _quit(self, _: str) -> list[str]:
        """:quit: leave"""
        self.done = True
        return []


def _describe_operations(operations: list[Event]) -> list[str]:
    """Return a line for each of the last few operations, after a count of the others."""
    lines = []
    if len(operations) > _SHOWN:
        lines.append(f"{count(len(operations) - _SHOWN, 'operation')}, and then:")
    for event in operations[-_SHOWN:]:
        lines.append(f"#{event.seq} step {event.step}: {what(event)}")
    return lines
