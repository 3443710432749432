"""The inputs of a comparison: one, several draws from a random source, or several sources."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.experiments.chart import title_of
from grbm_sim.experiments.grid import distinct_labels
from grbm_sim.model.problem import model_text
from grbm_sim.runner.simulation import in_memory
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.traces.structured.frames import is_frame
from grbm_sim.workloads.workload import colors_of

_DRAWS_TO_TELL = 8  # a source that gives the same input under so many seeds is taken as fixed


def each_source(sources: Any, options: Mapping[str, Any]) -> list[Scenario]:
    """Return a scenario for each of several sources. Raises `InputError` unless they agree."""
    is_one = isinstance(sources, str | os.PathLike | Mapping) or is_frame(sources)
    listed: list[AnySource] = [] if is_one or not isinstance(sources, Iterable) else list(sources)
    if len(listed) < 2:
        raise InputError("--each needs a list of two or more sources, such as a file for each day.")
    _refuse_repeats(listed)

    scenarios = [resolve(source, options) for source in listed]
    first = scenarios[0]
    for other in scenarios:
        if other.model != first.model:
            raise InputError(
                f"the sources of --each must share one model, but {_describe_model(first)}, and "
                f"{_describe_model(other)}. Give -k, -b and --block-cost."
            )
        if other.serves_early != first.serves_early:
            raise InputError("only some sources of --each have a waiting limit. Give all one.")
    return scenarios


def _refuse_repeats(sources: list[AnySource]) -> None:
    """A source that counted twice would make the intervals too narrow."""
    seen = set()
    for source in sources:
        if isinstance(source, str | os.PathLike):
            name = os.path.realpath(source) if os.path.isfile(source) else os.fspath(source)
            if name in seen:
                raise InputError(f"--each has {quoted(os.fspath(source))} twice. Name it once.")
            seen.add(name)


def _describe_model(scenario: Scenario) -> str:
    model = model_text(scenario.servers, scenario.buffer, scenario.block_cost)
    return f"{scenario.workload().label} has {model}"


def names_of(scenarios: list[Scenario]) -> list[str]:
    """Return a short name for each source: for a file, without its folder if that is clear."""
    workloads = [scenario.workload() for scenario in scenarios]
    names = [title_of(workload) for workload in workloads]
    if len(set(names)) < len(names):
        names = [workload.label for workload in workloads]
    return distinct_labels(scenarios, names)


def draws_from(scenario: Scenario, count: int, warnings: list[str]) -> list[Scenario]:
    """Return the scenario under `count` seeds. Raises `InputError` if its source is not random."""
    if count > 1 and not _is_random(scenario, warnings):
        raise InputError(
            f"{scenario.workload().label} is a fixed input: every seed gives the same items. "
            "One input says nothing of how a difference varies from input to input, so it has no "
            "interval. Leave out --inputs, name a random source, such as zipf, or give several "
            "traces with --each."
        )
    return [_with_later_seed(scenario, number) for number in range(count)]


def _with_later_seed(scenario: Scenario, later: int) -> Scenario:
    return attrs.evolve(scenario, seed=scenario.seed + later)


def _is_random(scenario: Scenario, warnings: list[str]) -> bool:
    def what_decides(number: int) -> list[Any]:
        """Return what a run's cost can depend on: the colors, and under a limit their times."""
        items = in_memory(_with_later_seed(scenario, number), warnings)
        return items if scenario.serves_early else list(colors_of(items))

    if scenario.workload().once:
        return False
    first = what_decides(0)
    return any(what_decides(number) != first for number in range(1, _DRAWS_TO_TELL))
