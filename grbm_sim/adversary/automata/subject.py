"""The policy under study: sealed runs of it, and the state that each is in.

A user's code can remember only in what it reaches. All of that must stay as it was at the start,
except for the policy's attributes that `__memory__` reads, and those that no decision reads.
"""

import re
import types
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NoReturn

import attrs

from grbm_sim.adversary.automata.bytecode import mentions
from grbm_sim.adversary.automata.freezer import Freezer, Named, first_change
from grbm_sim.adversary.automata.names import Hashing, fields_of
from grbm_sim.adversary.automata.sealed import Alarm, Color, SealedMachine, UnsuitableError
from grbm_sim.adversary.finding import short_name
from grbm_sim.engine.machine import Machine
from grbm_sim.model.errors import GrbmError, PolicyError, blame
from grbm_sim.model.problem import Item, Model
from grbm_sim.model.state import State
from grbm_sim.policies.lazy import as_executed, machine_for
from grbm_sim.policies.memory import is_built_in, memory_of, undeclared
from grbm_sim.policies.policy import Policy
from grbm_sim.workloads.notation import spell

_NEVER_CALLED = frozenset({"stats", "serve_early"})
_TOLD_OF_SERVERS = frozenset({"servers", "arrive", "served", "overflow", "move"})
_READS_BY_TEXT = frozenset({"getattr", "vars", "__dict__", "attrgetter", "methodcaller"})


@attrs.frozen
class Reading:
    """A state, in which color i stands for `colors[i]`. `key` has what is declared, and
    `attributes` the whole of each attribute that `__memory__` reads, and whether it has other
    colors."""

    key: Hashable
    attributes: tuple[Named, ...]
    colors: list[int]


class Subject:
    """Raises `UnsuitableError`, as do its runs, or `PolicyError` if the policy fails anyhow."""

    def __init__(self, make: Callable[[], Policy], model: Model) -> None:
        self.make, self.model = make, model
        unstarted = make()
        self.is_users = not is_built_in(type(unstarted))
        self._idle = set(_NEVER_CALLED)
        self._survey(unstarted)
        run = Run(self)
        for machine in run.machine.family():
            if cause := undeclared(machine.policy):
                raise UnsuitableError("it is random" if self._is_random() else cause)
        self._at_start = self._surroundings(run.policy)

    def _survey(self, policy: Policy) -> None:
        """Learn what the user's code mentions."""
        kind = type(policy)
        bases = [base for base in kind.__mro__ if is_built_in(base)]
        parameters = {field.name for field in attrs.fields(bases[0]) if field.init}
        self._inherited = {name for base in bases for name in vars(base)}
        self._internal = _written_by(bases) - parameters
        freezer = Freezer(lambda color: 0, policy, self._idle)
        freezer.freeze((kind, *self._attributes(policy).values()))
        self._functions, self.names = freezer.functions, freezer.names
        found = [mentions(function.__code__) for function in self._functions]
        self._read = self.names.texts.union(*(each.read for each in found))
        if called := self._idle & self._read:
            self._idle -= called
            return self._survey(policy)
        names = self._read.union(
            freezer.members, self._attributes(policy), *(each.written for each in found)
        )
        private = {name for name in self._inherited if re.match("_[a-z]", name)}
        for name in sorted(names & {*self._internal, *private, "_state", "__hooks__"}):
            raise UnsuitableError(f"it uses {name}, which is internal to grbm_sim")
        chains = (name for each in found for chain in each.globals for name in chain)
        self._reads_all = not _READS_BY_TEXT.isdisjoint({*self._read, *chains})
        self._server_numbers = self._reads_all or not _TOLD_OF_SERVERS.isdisjoint(names)
        self._item_order = self._reads_all or "arrivals" in names
        owner = next((base for base in kind.__mro__ if "__memory__" in vars(base)), Policy)
        self.declares = not is_built_in(owner)
        self._declared = _read_from(kind, "__memory__") if self.declares else set()
        return None

    def _attributes(self, policy: Policy) -> dict[str, object]:
        fields = fields_of(policy)
        return {name: fields[name] for name in sorted(fields.keys() - self._internal)}

    def _surroundings(self, policy: Policy) -> Hashable:
        """Return all that a decision can read, and that must therefore never change."""
        freezer = Freezer(lambda color: color.number, policy, self._idle, self.names)
        code = freezer.freeze((type(policy), *self._functions))
        attributes = [
            Named(f"self.{name}", freezer.freeze(value))
            for name, value in self._attributes(policy).items()
            if name not in self._declared
            and (self._reads_all or name in self._read or name in self._inherited)
        ]
        return code, *attributes

    def _require_unchanged(self, policy: Policy) -> None:
        now: Any = self._surroundings(policy)
        before: Any = self._at_start
        if now[0] != before[0]:
            place = first_change(before[0], now[0]) or "its class"
            raise UnsuitableError(f"it keeps memory outside itself, in {place}")
        if now != before:
            name = min(part.name for part in {*now[1:]} ^ {*before[1:]})
            cure = "__memory__ does not read it" if self.declares else "no __memory__ declares it"
            raise UnsuitableError(f"it has memory in {name}, and {cure}")

    def read(self, run: "Run", colors: Sequence[int] = ()) -> Reading:
        """Return a run's state. Colors are numbered as in `colors`, and then as they are met."""
        numbers = {color: number for number, color in enumerate(colors)}

        def number(color: Color) -> int:
            return numbers.setdefault(color.number, len(numbers))

        policy: Any = run.policy
        memory = memory_of(run.machine, self._server_numbers, self._item_order)
        if self.declares:
            memory.append(run.guarded(policy.__memory__))
        key = tuple(Freezer(number, policy).freeze(part) for part in memory)
        named = list(numbers)
        if not self.is_users:
            return Reading(key, (), named)
        self._require_unchanged(policy)
        freezer = Freezer(number, policy, self._idle, self.names)
        attributes = [
            Named(f"self.{name}", (freezer.freeze(value), len(numbers) > len(named)))
            for name, value in self._attributes(policy).items()
            if name in self._declared
        ]
        return Reading(key, tuple(attributes), named)

    def unsealed(self, colors: Iterable[int]) -> Machine:
        """Feed the policy colors with real names."""
        machine = machine_for(self.make(), State(self.model), 0)
        names = [short_name(color) for color in colors]
        try:
            machine.feed_colors(names)
        except GrbmError as error:
            error.add_note(f"The input was: {spell(names[: machine.state.step])}")
            raise
        return machine

    def _is_random(self) -> bool:
        colors = self.model.servers + 2
        return self.unsealed(step % colors for step in range(5000)).is_random()


class Run:
    """A sealed run. Its colors are given by number."""

    def __init__(self, subject: Subject, hashing: Hashing = int) -> None:
        self._subject, self._hashing, self._alarm = subject, hashing, Alarm()
        self._colors: dict[int, Any] = {}
        self.fed: list[int] = []
        self.policy = subject.make()
        state, executed = State(subject.model), as_executed(self.policy)
        self.machine: Machine = self.guarded(SealedMachine.of, state, executed, self._alarm)

    def feed(self, color: int) -> int:
        """Do a step, and return its cost."""
        if color not in self._colors:
            self._colors[color] = Color(color, self._hashing(color), self._alarm)
        self.fed.append(color)
        cost = self.machine.state.cost
        self.guarded(self.machine.feed, Item(self._colors[color], len(self.fed), 0.0))
        return self.machine.state.cost - cost

    def guarded(self, call: Callable[..., Any], *arguments: object) -> Any:
        try:
            result = call(*arguments)
        except Exception as error:
            self._explain(error, call.__name__)
        if self._alarm.cause:
            raise UnsuitableError(self._alarm.cause)
        return result

    def _explain(self, error: Exception, called: str) -> NoReturn:
        cause = self._alarm.cause
        self._subject.unsealed(self.fed)  # a fault that real names show too is the policy's own
        if cause:
            raise UnsuitableError(cause) from error
        if called == "__memory__":
            raise PolicyError(f"the policy's __memory__ failed with {blame(error)}") from error
        why = error if isinstance(error, GrbmError) else blame(error)
        raise UnsuitableError(f"it needs the colors' names or the items' steps: {why}") from error


def _written_by(kinds: Iterable[type]) -> set[str]:
    members = (member for kind in kinds for member in vars(kind).values())
    codes = (member.__code__ for member in members if isinstance(member, types.FunctionType))
    return {name for code in codes for name in mentions(code).written}


def _read_from(kind: type, method: str) -> set[str]:
    """Return the attributes that a method reads, itself or through other methods."""
    names, pending = {method}, [method]
    for name in pending:
        for base in kind.__mro__:
            member = vars(base).get(name)
            member = getattr(member, "fget", member)
            if isinstance(member, types.FunctionType) and not is_built_in(base):
                found = mentions(member.__code__)
                new = {*found.read, *(c for c in found.constants if isinstance(c, str))} - names
                names |= new
                pending += new
    return names
