"""What `hunt` and `shrink` find: a sequence, and the scenario file that keeps it."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError
from grbm_sim.model.problem import Arrival
from grbm_sim.runner.table import Table
from grbm_sim.scenario import scenario_file
from grbm_sim.scenario.scenario import Scenario


@attrs.frozen(kw_only=True)
class Finding:
    """A sequence on which `expect` holds for this policy, model and seed.

    `optimum` and `ratio` are None where they were not computed, and `cost` after a crash, which
    `error` describes. After Ctrl-C, `interrupted` is set and this is the best so far.
    """

    sequence: list[str]
    policy: str
    servers: int
    buffer: int
    block_cost: int
    seed: int
    cost: float | None
    optimum: int | None
    ratio: float | None
    expect: str
    error: str | None
    evaluations: int
    interrupted: bool
    output: Path | None = None

    def arrivals(self) -> Sequence[str | Arrival]:
        """Return the sequence as a source for `run`."""
        return self.sequence

    def as_dict(self) -> dict[str, Any]:
        return {**attrs.asdict(self), "output": self.output and str(self.output)}

    def _repr_html_(self) -> str:
        return Table([{**self.as_dict(), "sequence": " ".join(self.sequence)}])._repr_html_()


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
    if not isinstance(scenario.policy, str):
        raise InputError("a scenario file names its policy by a spec, such as file.py::Name.")
    refuse_overwrite(output, force, scenario.workload().files)


def save(finding: Finding, scenario: Scenario, origin: str, output: PathLike, force: bool) -> None:
    found = {name: getattr(finding, name) for name in ("servers", "buffer", "block_cost", "seed")}
    kept = scenario.overridden({**found, "expect": [finding.expect]})
    scenario_file.save(output, attrs.evolve(kept, description=origin), finding.arrivals(), force)


def short_name(number: int) -> str:
    """Return a, b, ... z, c26, c27 and so on."""
    return chr(ord("a") + number) if number < 26 else f"c{number}"
