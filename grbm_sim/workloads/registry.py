"""The built-in generators by name."""

from collections.abc import Callable

from grbm_sim.workloads import adversaries, against_any, combinators, generators
from grbm_sim.workloads.workload import Workload

_FUNCTIONS: tuple[Callable[..., Workload], ...] = (
    generators.uniform,
    generators.zipf,
    generators.bursts,
    generators.drift,
    generators.markov,
    combinators.concat,
    combinators.interleave,
    combinators.repeat,
    adversaries.paging_cycle,
    adversaries.paging_random,
    adversaries.against_oldest_first,
    adversaries.against_most_common,
    adversaries.ers_ladder,
    adversaries.ers_forced,
    adversaries.no_server,
    against_any.against_any,
)
GENERATORS = {function.__name__.replace("_", "-"): function for function in _FUNCTIONS}
