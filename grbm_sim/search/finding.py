"""What `hunt` and `shrink` find: an input, and the scenario file that keeps it."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import attrs

from grbm_sim.common.docstrings import lists_inherited_fields
from grbm_sim.common.errors import InputError
from grbm_sim.common.table import Table
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.problem import Arrival
from grbm_sim.scenario import scenario_file
from grbm_sim.scenario.scenario import Scenario


@attrs.frozen
class _Setting:
    """The scenario in which something was found, with its policy and its rival as they were given.

    It is left out of a pickle if one of those is a Python object, which may not allow that.
    """

    scenario: Scenario | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        scenario = self.scenario
        if scenario is None or not _has_specs(scenario):
            return _Setting, ()
        return _Setting, (scenario,)


def _has_specs(scenario: Scenario) -> bool:
    return isinstance(scenario.policy, str) and isinstance(scenario.against, str | None)


@attrs.frozen(kw_only=True)
class Outcome:
    """What every search reports, whatever the form of the input that it found.

    Attributes:
        policy: The policy's spec or name.
        servers: The number of servers, k.
        buffer: The buffer size, b.
        block_cost: The cost of a block operation.
        seed: The seed under which `expect` holds.
        expect: The condition that a saved scenario expects. It is empty if your own function
            judged the input.
        error: The policy's crash, if that is what was found, and otherwise None.
        evaluations: How many inputs were tried.
        interrupted: Whether Ctrl-C stopped the search, so that this is the best so far.
        output: The scenario file that was written, or None.
        warnings: What else the user should know.
    """

    policy: str
    servers: int
    buffer: int
    block_cost: int
    seed: int
    expect: str
    error: str | None
    evaluations: int
    interrupted: bool
    output: Path | None = None
    warnings: list[str] = attrs.Factory(list)
    _setting: _Setting = attrs.field(default=_Setting(), repr=False, eq=False)

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        public = attrs.asdict(self, filter=attrs.filters.exclude("_setting"))
        return {**public, "output": self.output and str(self.output)}


OutcomeT = TypeVar("OutcomeT", bound=Outcome)


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Finding(Outcome):
    """A sequence that a search found, with its figures.

    Attributes:
        sequence: The items' colors.
        cost: What the policy pays for it, or None after a crash.
        optimum: The least that any schedule pays, or None if that was not computed exactly.
        ratio: `cost` over the optimum or over the rival's cost, or None likewise.
    """

    sequence: list[str]
    cost: float | None
    optimum: int | None
    ratio: float | None

    def arrivals(self) -> Sequence[str | Arrival]:
        """Return the sequence as a source for `run`."""
        return self.sequence

    def _repr_html_(self) -> str:
        return Table([{**self.as_dict(), "sequence": " ".join(self.sequence)}])._repr_html_()


def with_scenario(found: OutcomeT, scenario: Scenario, rival: Scenario | None = None) -> OutcomeT:
    """Return a finding that remembers its policy and its rival, so that `shrink` can take it."""
    if rival is not None:
        scenario = attrs.evolve(scenario, against=rival.policy)
    return attrs.evolve(found, setting=_Setting(attrs.evolve(scenario, source=[])))


def scenario_of(found: Outcome, has_policy: bool) -> Scenario:
    """Return the scenario of a finding, without its items. The caller may have a policy for it."""
    scenario = found._setting.scenario
    if scenario is None and not has_policy:
        raise InputError(
            f"this finding was copied without its policy, {found.policy}. Give that as policy=."
        )
    return _as_found(found, scenario or Scenario(source=[]))


def _as_found(found: Outcome, scenario: Scenario) -> Scenario:
    """Return the scenario with the model and the seed of a finding, and expecting what it shows."""
    values = {name: getattr(found, name) for name in ("servers", "buffer", "block_cost", "seed")}
    conditions = [found.expect] if found.expect else []
    return scenario.overridden({**values, "expect": conditions})


def scenario_for(command: str, options: Mapping[str, Any], taken: Collection[str]) -> Scenario:
    """Return the scenario of a search that has no clock. Options outside `taken` are refused."""
    blank = Scenario(source=[])
    scenario = blank.overridden(options)
    for name in options:
        is_model = name in ("servers", "buffer", "block_cost", "policy", "seed")
        if not is_model and name not in taken and getattr(scenario, name) != getattr(blank, name):
            raise InputError(
                f"{command} takes no {name}: it searches the model with no clock and no waiting "
                "limit. Save its finding with -o, and run that with the option."
            )
    return scenario


def require_savable(scenario: Scenario, output: PathLike | None, force: bool) -> None:
    """Refuse now what could not be saved after the search."""
    if output is None:
        return
    if Path(output).suffix != ".toml":
        raise InputError(f"{output}: a scenario file's name must end in .toml.")
    if not _has_specs(scenario):
        raise InputError(
            f"{scenario_file.NEEDS_SPEC} Or leave out output: shrink takes the result as it is, "
            "and run takes its `sequence` or its `family`."
        )
    refuse_overwrite(output, force, scenario.workload().files)


def save(
    finding: Outcome,
    items: Sequence[str | Arrival] | str,
    scenario: Scenario,
    *,
    origin: str,
    output: PathLike,
    force: bool,
) -> None:
    """Write a scenario file of `items` that expects what was found. `origin` describes it."""
    kept = _as_found(finding, scenario)
    scenario_file.save(output, attrs.evolve(kept, description=origin), items, force)


def short_name(number: int) -> str:
    """Return a, b, ... z, c26, c27 and so on."""
    return chr(ord("a") + number) if number < 26 else f"c{number}"
