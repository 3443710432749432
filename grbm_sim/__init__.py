"""A discrete-event simulator for Generalized Reordering Buffer Management.

The names in `__all__` are the public interface. Everything below them may change.
"""

from grbm_sim.adversary.hunt import hunt
from grbm_sim.adversary.ratio import ratio
from grbm_sim.adversary.shrink import shrink
from grbm_sim.debug.debugger import Debugger
from grbm_sim.debug.diff import diff
from grbm_sim.debug.fork import fork
from grbm_sim.debug.why import why
from grbm_sim.experiments.compare import compare
from grbm_sim.experiments.sweep import sweep
from grbm_sim.model.errors import GrbmError, InputError, LogError, PolicyError
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Arrival
from grbm_sim.model.version import __version__
from grbm_sim.model.view import View
from grbm_sim.policies.policy import Policy
from grbm_sim.policies.rule import Rule
from grbm_sim.runner.generate import generate
from grbm_sim.runner.logged_run import read_events, replay
from grbm_sim.runner.optimum import optimum
from grbm_sim.runner.result import Result
from grbm_sim.runner.simulation import Simulation, run
from grbm_sim.runner.station import Station
from grbm_sim.scenario.catalog import catalog
from grbm_sim.scenario.combining import concat, interleave, repeat
from grbm_sim.viewer.export import export, schedule
from grbm_sim.viewer.page import view
from grbm_sim.viewer.plots import plot
from grbm_sim.workloads.generators import bursts, drift, markov, uniform, zipf
from grbm_sim.workloads.notation import sequence

__all__ = [
    "Arrival",
    "Debugger",
    "Event",
    "GrbmError",
    "InputError",
    "LogError",
    "Policy",
    "PolicyError",
    "Result",
    "Rule",
    "Simulation",
    "Station",
    "View",
    "__version__",
    "bursts",
    "catalog",
    "compare",
    "concat",
    "diff",
    "drift",
    "export",
    "fork",
    "generate",
    "hunt",
    "interleave",
    "markov",
    "optimum",
    "plot",
    "ratio",
    "read_events",
    "repeat",
    "replay",
    "run",
    "schedule",
    "sequence",
    "shrink",
    "sweep",
    "uniform",
    "view",
    "why",
    "zipf",
]
