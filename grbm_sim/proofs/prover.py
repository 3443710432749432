"""The steps from a policy, a game or a certificate to a ratio that has been checked."""

import contextlib
import math
from fractions import Fraction

import attrs

from grbm_sim.common.errors import InputError
from grbm_sim.common.progress import Progress
from grbm_sim.common.workers import Workers
from grbm_sim.offline.exact.small_inputs import TooHardError
from grbm_sim.offline.game.strategies import solve_game
from grbm_sim.proofs import certificate
from grbm_sim.proofs.automata.automaton import Automaton, automaton_of
from grbm_sim.proofs.automata.behavior import ASSUMPTION, BehaviorTest
from grbm_sim.proofs.automata.policy_runs import PolicyRuns
from grbm_sim.proofs.automata.restricted import UnsuitableError
from grbm_sim.proofs.budget import Budget
from grbm_sim.proofs.certificate import Certificate, CertificateError
from grbm_sim.proofs.cycles import worst_cycles
from grbm_sim.proofs.product import graph_of
from grbm_sim.proofs.ratio_result import UNBOUNDED, Ratio
from grbm_sim.proofs.witness import Witness, is_confirmed, witness_of
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.sequences.cyclic_input import CyclicInput, classic_starts
from grbm_sim.search.sequences.islands import Islands
from grbm_sim.search.sequences.periodic import PeriodicProblem, default_length

_CLAIMED = ("policy", "servers", "buffer", "block_cost", "colors", "fraction")


@attrs.define
class Prover:
    """Works out or checks one ratio.

    `known` is at all times a true lower bound, so it stands if `budget` stops the work.
    `tested_items` counts the items on which the policy agreed with its automaton.
    """

    scenario: Scenario
    known: Ratio
    budget: Budget
    tested_items: int = 0

    def accept(self, witness: Witness) -> bool:
        """Take a witness as the lower bound, if real runs confirm it."""
        if not is_confirmed(witness, self.scenario):
            return False
        if witness.lap_optimum:
            fraction = str(Fraction(witness.lap_cost, witness.lap_optimum))
        elif witness.lap_cost:
            fraction = UNBOUNDED
        else:
            fraction = "1"
        self.known = attrs.evolve(self.known, fraction=fraction, **attrs.asdict(witness))
        return True

    def _make_refusal(self, cause: object) -> InputError:
        return InputError(
            f"no exact ratio can be given for policy {self.known.policy}: {cause}. "
            "Use hunt --periodic for a lower bound."
        )

    def _find_automaton(self) -> Automaton:
        """Return the policy's automaton, once the policy has been tested against it."""
        budget = self.budget
        colors = self.known.colors
        budget.stage = "running the policy"
        try:
            runs = PolicyRuns(self.scenario.policy, self.scenario.model)
            automaton = automaton_of(runs, colors, budget)
            budget.stage = "testing the policy against its automaton"
            test = BehaviorTest(runs, automaton, colors, budget)
            test.require_agreement()
        except UnsuitableError as error:
            raise self._make_refusal(error) from None
        except RecursionError:
            raise self._make_refusal("its memory nests too deeply, or contains itself") from None
        self.tested_items = test.items
        return automaton

    def result(self) -> Ratio:
        """Return what is known. For a user's policy, its first warning says what is assumed."""
        warnings = []
        if self.known.on_trust:
            items = self.tested_items
            test = f"tested on {items:,} items, not proved" if items else "its test did not finish"
            warnings.append(f"an exact ratio assumes that {ASSUMPTION} ({test}).")
        return attrs.evolve(self.known, states=self.budget.states, warnings=warnings)

    def _check_claim(self, fields: Certificate) -> Certificate:
        self.budget.stage = "checking the certificate"
        claim = {name: getattr(self.known, name) for name in _CLAIMED} | fields
        certificate.require_valid(claim, self.budget)
        return claim

    def prove_policy(self) -> Certificate | None:
        """Find the policy's ratio, and return its checked certificate.

        An unbounded ratio has none, since its witness is the whole proof.
        """
        automaton = self._find_automaton()
        model = self.scenario.model
        budget = self.budget
        budget.stage = "listing the states"
        graph = graph_of(automaton, model, self.known.colors, budget)
        budget.stage = "finding the worst cycle"
        worst = worst_cycles(graph, budget)
        witnesses = (witness_of(graph, automaton, model, cycle) for cycle in worst.cycles)
        witness = min(witnesses, key=lambda found: (len(found.cycle), len(found.prefix)))
        if not self.accept(witness):
            raise self._make_refusal("in a real run of its worst cycle, it acts in another way")
        if self.known.fraction == UNBOUNDED:
            return None
        return self._check_claim(
            attrs.asdict(witness) | certificate.policy_fields(automaton, graph, worst)
        )

    def hunt(self, seconds: float, progress: Progress) -> None:
        """Get a lower bound from a short `hunt --periodic`.

        The part of the graph that was listed would not do: near its start, it has few cycles.
        """
        scenario = self.scenario
        model = self.scenario.model
        most = self.known.colors
        if model.places <= 10:  # the optimum's table grows fast with the colors
            colors = model.servers + 4
        elif model.places <= 20:
            colors = model.servers + 2
        else:
            colors = model.servers + 1
        problem = PeriodicProblem(
            scenario, None, default_length(model), min(colors, most or colors)
        )
        islands = Islands(problem, seconds, evaluations=None, progress=progress)
        islands.start_from(start.genes() for start in classic_starts(model, most))
        with Workers(0) as here:
            islands.search(here)
        for candidate in islands.ranked():
            genes = candidate.genes
            prefix, cycle = CyclicInput.of(genes).colors()
            paid = problem.costs(problem.makers(), genes, scenario.seed)(20 * problem.horizon)
            cost, optimum = (Fraction(value).limit_denominator(500) for value in paid)
            laps = math.lcm(cost.denominator, optimum.denominator)
            witness = Witness(prefix, cycle * laps, int(cost * laps), int(optimum * laps))
            with contextlib.suppress(TooHardError):
                if cost <= optimum or self.accept(witness):
                    return

    def prove_best(self) -> Certificate:
        """Find the best possible ratio, and return its checked certificate.

        The games of fewer colors are solved first. They are far smaller, and give lower bounds.
        """
        model = self.scenario.model
        most = self.known.colors
        assert most is not None
        for colors in range(model.servers + 1, most + 1):
            self.budget.stage = f"solving the game of {colors} colors"
            game = solve_game(model, colors, self.budget, self._raise_to)
            self._raise_to(game.ratio)
        return self._check_claim(certificate.game_fields(game))

    def _raise_to(self, lower: Fraction) -> None:
        higher = max(lower, Fraction(self.known.fraction))
        self.known = attrs.evolve(self.known, fraction=str(higher))

    def verify(self, claim: Certificate) -> None:
        """Check a certificate from a file: its inequalities, and that they are of this policy."""
        self.budget.stage = "checking the certificate"
        certificate.require_valid(claim, self.budget)
        if self.known.policy is None:
            self.known = attrs.evolve(self.known, fraction=str(Fraction(claim["fraction"])))
            self.budget.states = len(claim["work_functions"])
            return
        claimed = certificate.automaton_in(claim)
        if not self._find_automaton().costs_the_same_as(claimed, self.known.colors, self.budget):
            raise CertificateError(f"its automaton is not that of policy {self.known.policy}.")
        self.budget.states = len(claim["potential"])
        try:
            self.accept(Witness(**{name: claim[name] for name in attrs.fields_dict(Witness)}))
        except (KeyError, TypeError, InputError) as error:
            raise CertificateError(f"its witness is malformed ({error}).") from None
        if self.known.cycle is None or self.known.fraction != claim["fraction"]:
            raise CertificateError(f"its witness does not attain {claim['fraction']}.")
