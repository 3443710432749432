"""The built-in policies by name."""

from grbm_sim.policies.best import Best
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.ers.tuned import ErsTuned
from grbm_sim.policies.guarded import Guarded
from grbm_sim.policies.policy import Policy
from grbm_sim.policies.rules.bounded_waste import BoundedWaste
from grbm_sim.policies.rules.forecast import Forecast
from grbm_sim.policies.rules.least_recent import LeastRecent
from grbm_sim.policies.rules.least_setup import LeastSetup
from grbm_sim.policies.rules.most_common import MostCommon
from grbm_sim.policies.rules.oldest_first import OldestFirst
from grbm_sim.policies.rules.random_choice import RandomChoice
from grbm_sim.policies.rules.round_robin import RoundRobin
from grbm_sim.policies.rules.square_root import SquareRoot

RULES = (OldestFirst, LeastRecent, MostCommon, BoundedWaste, RandomChoice, RoundRobin)
POLICIES: dict[str, type[Policy]] = {
    kind.name: kind
    for kind in (Ers, ErsTuned, Guarded, *RULES, SquareRoot, Forecast, LeastSetup, Best)
}
