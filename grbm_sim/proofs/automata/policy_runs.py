"""Running a policy under the restricted view, and reading the state that a run is in."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, NoReturn

from grbm_sim.common.errors import CRASHES, GrbmError, PolicyError, describe_exception
from grbm_sim.common.global_generators import GlobalDraws
from grbm_sim.engine.machine import Machine
from grbm_sim.model.problem import Item, Model
from grbm_sim.model.state import State
from grbm_sim.policies.execution import as_executed, machine_for
from grbm_sim.policies.memory import is_built_in, memory_of, overrides, undeclared
from grbm_sim.policies.policy import Policy
from grbm_sim.proofs.automata.restricted import RestrictedMachine, UnsuitableError, Usage
from grbm_sim.proofs.automata.snapshot import snapshot
from grbm_sim.scenario.policy_factory import PolicyLike, make_policy, policy_maker
from grbm_sim.search.finding import short_name
from grbm_sim.workloads.notation import spell

# A run's colors are called color#0, color#1 and so on, to tell them from other texts in a memory.
COLOR_PREFIX = "color#"
_ITEMS_TO_SEE_RANDOMNESS = 5000


class RunState(NamedTuple):
    """The state of a run. `key` is equal for states that differ only in the colors' names.

    The color with the number i in `key` is the run's color `colors[i]`.
    """

    key: Hashable
    colors: list[int]


class PolicyRuns:
    """Starts runs of one policy in one model, and gathers in `usage` what they use.

    Raises `UnsuitableError`, as do its runs, or `PolicyError` if the policy fails in any run.
    """

    def __init__(self, policy: PolicyLike, model: Model) -> None:
        self.policy = policy
        self.model = model
        self.make = policy_maker(policy)
        kind = type(self.make())
        self.is_users = not is_built_in(kind)
        self.declares = overrides(kind, "__memory__")
        # These methods are told a server's number, or choose one.
        told = any(overrides(kind, method) for method in ("arrive", "served", "overflow"))
        self.usage = Usage(server_numbers=told)
        causes = [undeclared(machine.policy) for machine in Run(self).machine.family()]
        if self.is_users or any(causes):
            self._require_no_randomness()
        for cause in causes:
            if cause:
                raise UnsuitableError(cause)

    def ordinary(self, colors: Iterable[str] = ()) -> Machine:
        """Return an ordinary run, with the whole view and a newly built policy, after `colors`."""
        machine = machine_for(make_policy(self.policy), State(self.model), 0)
        names = list(colors)
        try:
            machine.feed_colors(names)
        except GrbmError as error:
            error.add_note(f"The input was: {spell(names[: machine.state.step])}")
            raise
        return machine

    def _require_no_randomness(self) -> None:
        colors = self.model.servers + 2
        with GlobalDraws(is_strict=True) as global_draws:  # in doubt, nothing is proved
            machine = self.ordinary()
            try:
                machine.feed_colors(short_name(n % colors) for n in range(_ITEMS_TO_SEE_RANDOMNESS))
            except GrbmError:
                return  # the search for its states meets a failure on a shorter input
        if machine.is_random() or (self.is_users and global_draws.seen):
            raise UnsuitableError("it is random")


class Run:
    """A run under the restricted view. Its colors are given by number, and `fed` lists them."""

    def __init__(self, runs: PolicyRuns) -> None:
        self._runs = runs
        self._numbers: dict[str, int] = {}
        self.fed: list[int] = []
        self.policy: Policy = runs.make()
        state = State(runs.model)
        executed = as_executed(self.policy)
        self.machine: Machine = self._call(RestrictedMachine.of, state, executed, runs.usage)

    def feed(self, color: int) -> tuple[int, Sequence[int]]:
        """Do a step. Return its cost, and the colors of its operations."""
        name = f"{COLOR_PREFIX}{color}"
        before = self.machine.state.cost
        self._numbers[name] = color
        self.fed.append(color)
        served = self._call(self.machine.feed, Item(name, len(self.fed), 0.0))
        for other in served:
            if other not in self._numbers:
                raise UnsuitableError(f"it moves a server to {other!r}, which it knows by name")
        return self.machine.state.cost - before, [self._numbers[other] for other in served]

    def read(self) -> RunState:
        """Return the state: the buffer, the servers and all that the policy declares."""
        met: dict[int, int] = {}

        def rename(text: str) -> Hashable:
            color = self._numbers.get(text)
            if color is None:
                return text
            return COLOR_PREFIX, met.setdefault(color, len(met))

        usage = self._runs.usage
        memory = memory_of(self.machine, usage.server_numbers, usage.item_order)
        if self._runs.declares:
            memory.append(self._call(self._declared_memory))
        return RunState(snapshot(memory, rename), list(met))

    def _declared_memory(self) -> object:
        try:
            return self.policy.__memory__()  # type: ignore[attr-defined]
        except CRASHES as error:
            raise PolicyError(
                f"the policy's __memory__ failed with {describe_exception(error)}"
            ) from error

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        try:
            result = function(*arguments)
        except CRASHES as error:
            self._explain(error, is_own=function == self._declared_memory)
        if self._runs.usage.refusal:  # the policy has caught it
            raise UnsuitableError(self._runs.usage.refusal)
        return result

    def _explain(self, error: BaseException, is_own: bool) -> NoReturn:
        """Raise what lies behind a failure. `is_own` says that the error already tells that."""
        if self._runs.usage.refusal:
            raise UnsuitableError(self._runs.usage.refusal) from error
        if is_own:
            raise error
        self._runs.ordinary(map(short_name, self.fed))  # which raises the policy's own failure
        why = error if isinstance(error, GrbmError) else describe_exception(error)
        raise UnsuitableError(f"it needs the colors' names or the items' steps: {why}") from error
