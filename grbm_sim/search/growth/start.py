"""Reading `--from SOURCE`: the user's own family, and the settings that come with it."""

from collections.abc import Mapping
from typing import Any

import attrs

from grbm_sim.common.errors import InputError
from grbm_sim.common.option import Effect, values_of
from grbm_sim.model.problem import Model
from grbm_sim.model.timed.timing import TIMING_OPTIONS, Timing
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.growth.axis import Axis
from grbm_sim.workloads.notation import expand
from grbm_sim.workloads.workload import Workload


def read_start(source: AnySource, options: Mapping[str, Any], grow: str) -> tuple[Scenario, str]:
    """Return the scenario to hunt in, and the family of `source` in the sequence notation.

    A scenario brings its model, policy and seed, unless `options` has others. `grow` is the letter
    of the size that grows.
    """
    given = resolve(source, options)
    is_scenario = given.file is not None or isinstance(source, Scenario)
    if grow == "k" and not is_scenario and options.get("buffer") is None:
        given = attrs.evolve(given, buffer=0)
    workload = given.workload()
    if given.file is not None:
        _refuse_timing(given, options, workload.label)
    model = Axis(grow, given.servers, given.buffer, given.block_cost).usual
    if not _is_notation(workload, given, model):
        raise InputError(
            f"--from takes a family in the sequence notation, or a scenario whose `sequence` is "
            f'one, and {workload.label} is neither. An example is "n*new(b - 1) (x x y y)*(b*b)".'
        )
    return attrs.evolve(given, source=[], name="", sweep={}), workload.recipe


def _refuse_timing(scenario: Scenario, options: Mapping[str, Any], label: str) -> None:
    """Refuse a scenario file whose servers would decide otherwise without a clock."""
    defaults = values_of(Timing, Timing())
    for name, value in values_of(Timing, scenario).items():
        changes_decisions = TIMING_OPTIONS[name].implies != Effect.NONE
        if value != defaults[name] and changes_decisions and options.get(name) is None:
            raise InputError(
                f"{label} sets {name}, but hunt searches the model with no clock and no waiting "
                "limit. Give its sequence to --from in place of the file."
            )


def _is_notation(workload: Workload, scenario: Scenario, model: Model) -> bool:
    """Tell whether a workload's recipe is a text in the notation that gives its items."""
    other_files = set(workload.files) - {str(scenario.file)}
    if other_files or workload.adaptive or workload.once:
        return False
    first = next(workload.colors(servers=model.servers, buffer=model.buffer), None)
    try:
        return next(expand(workload.recipe, model), None) == first
    except InputError:
        return False
