"""The figures of `hunt --growth`: a whole run of a family, beside a schedule that is replayed."""

import attrs

from grbm_sim.adversary.growth.result import Size
from grbm_sim.model.errors import InputError, PolicyError
from grbm_sim.model.json_data import json_data
from grbm_sim.model.limits import MAX_ITEMS_IN_MEMORY
from grbm_sim.model.state import State
from grbm_sim.offline.solver import Solver
from grbm_sim.policies.lazy import machine_for
from grbm_sim.policies.scheduled import Scheduled
from grbm_sim.scenario.policy_factory import make_policy
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.workloads.notation import expand


def measure(
    family: str, scenario: Scenario, rival: Scenario | None, buffer: int, seconds: float
) -> tuple[Size, int]:
    """Run the scenario's policy on a family at one buffer size. Raises `PolicyError` if it fails.

    The other side is the rival's run, or else the best schedule that `seconds` of search find. The
    second result is that side's cost before any search, which is the same on every machine.
    """
    model = attrs.evolve(scenario.model, buffer=buffer)
    machine = machine_for(make_policy(scenario.policy), State(model), scenario.seed)
    cost, items = machine.play(expand(family, model)), machine.state.step
    try:
        stats = json_data(dict(machine.hooks.stats()))
    except Exception as error:
        machine.raise_explained(error)
    if rival is None:
        seconds = seconds if items <= MAX_ITEMS_IN_MEMORY else 0
        solver = Solver(expand(family, model), model, seconds)
        solver.try_greedy()
        quick = solver.bracket.upper
        if seconds:
            solver.run()
        replay = machine_for(Scheduled(solver.bracket.schedule), State(model), 0)
        against = min(cost, replay.play(expand(family, model)))  # the run is a schedule too
    else:
        try:
            other = machine_for(make_policy(rival.policy), State(model), scenario.seed)
            quick = against = other.play(expand(family, model))
        except PolicyError as error:
            raise InputError(str(error)) from error  # it is no finding about the hunted policy
    return Size(buffer, items, cost, against, cost / against, stats), quick
