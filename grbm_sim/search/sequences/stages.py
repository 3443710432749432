"""The stages of a hunt for one sequence or cycle: search, choose the best, and confirm it."""

import contextlib

import attrs

from grbm_sim.common.errors import InputError, PolicyError
from grbm_sim.common.global_generators import GlobalDraws
from grbm_sim.common.plural import count
from grbm_sim.common.progress import Progress
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.common.workers import Workers
from grbm_sim.model.state import State
from grbm_sim.policies.execution import machine_for
from grbm_sim.runner.repeatability import does_not_repeat
from grbm_sim.runner.simulation import Trial
from grbm_sim.scenario.own_code.users_function import UsersFunction
from grbm_sim.search.finding import short_name
from grbm_sim.search.sequences import confirmation
from grbm_sim.search.sequences.annealing import SEARCH_SEEDS
from grbm_sim.search.sequences.cyclic_input import classic_starts
from grbm_sim.search.sequences.fixed_length import Genes, SequenceProblem
from grbm_sim.search.sequences.hunt_result import Hunted
from grbm_sim.search.sequences.islands import Islands
from grbm_sim.search.sequences.own_score import ScoreProblem
from grbm_sim.search.sequences.periodic import PeriodicProblem

USE_GROWTH = "For large buffers, use hunt --growth."

_FEWEST_FILLS = 2.5  # of the buffer, in a sequence that is worth searching
_FEWEST_TRIES = 100  # with fewer, the result says little
_SMALL_BUFFER = 16  # up to here, that is no fault of the buffer's size


@attrs.frozen(kw_only=True)
class SequenceHunt:
    """The limits of a hunt, and its means. Each public method holds one kind of hunt."""

    time_limit: float | None
    evaluations: int | None
    workers: int | None
    progress: Progress
    watchdog: Watchdog

    def find_sequence(self, problem: SequenceProblem) -> Hunted:
        buffer = problem.scenario.buffer
        warnings = []
        if problem.length < _FEWEST_FILLS * buffer:
            warnings.append(_warn_too_short(problem))
        islands = self._start(problem)
        interrupted = self._search(islands)

        genes = islands.finalist()
        found = confirmation.confirm_sequence(problem, list(map(short_name, genes)))
        if found.ratio == 1 and problem.length <= buffer:
            raise InputError(_warn_too_short(problem))
        found = confirmation.check_repeatability(problem, found)
        if not found.warnings and not _scores_as_before(problem, islands, genes):
            warning = does_not_repeat(f"policy {found.policy}")
            found = confirmation.withdraw_confirmation(found, [warning])
        return self._conclude(found, islands, interrupted, warnings)

    def find_cycle(self, problem: PeriodicProblem) -> Hunted:
        problem = problem.calibrated()
        islands = self._start(problem)
        starts = classic_starts(problem.scenario.model, problem.colors)
        fitting = [start.genes() for start in starts if start.fits(problem.length)]
        interrupted = self._search(islands, fitting)

        found = confirmation.confirm_cycle(problem, islands.finalist())
        confirmed = confirmation.check_repeatability(problem, found)
        return self._conclude(confirmed, islands, interrupted, [])

    def find_best_scored(self, problem: ScoreProblem) -> Hunted:
        islands = self._start(problem)
        interrupted = self._search(islands)

        best = islands.ranked()[0]
        genes = best.genes
        colors = list(map(short_name, genes))
        name = UsersFunction.load(problem.score).name
        warnings = []
        with GlobalDraws() as global_draws:
            is_same = _scores_as_before(problem, islands, genes)
        if global_draws.seen or not is_same:
            warnings.append(does_not_repeat(name))
        # The function has chosen the input. The run only says what the policy pays for it.
        result = Trial(problem.scenario.on(colors), expect="crashed").finish()
        return attrs.evolve(
            confirmation.describe(problem.scenario, colors, against=name),
            score=best.score,
            cost=result.cost if result.complete else None,
            error=result.error,
            expect="",
            evaluations=islands.spent,
            interrupted=interrupted,
            warnings=warnings,
        )

    def _start(self, problem: SequenceProblem) -> Islands[Genes]:
        return Islands(problem, self.time_limit, self.evaluations, self.progress)

    def _search(self, islands: Islands[Genes], starts: list[Genes] | None = None) -> bool:
        """Search up to a limit, and tell whether Ctrl-C came first."""
        try:
            if starts:
                islands.start_from(starts)
            with Workers(self.workers) as pool:
                islands.search(pool, self.watchdog)
        except KeyboardInterrupt:
            return True
        return False

    def _conclude(
        self, found: Hunted, islands: Islands[Genes], interrupted: bool, warnings: list[str]
    ) -> Hunted:
        warnings = warnings + found.warnings
        ran_out = not interrupted and found.error is None and islands.spent != self.evaluations
        if ran_out and islands.spent < _FEWEST_TRIES and found.buffer > _SMALL_BUFFER:
            warnings.append(
                f"the search had time for only {count(islands.spent, 'input')} at "
                f"b = {found.buffer:,}. {USE_GROWTH} Or raise --time-limit."
            )
        return attrs.evolve(
            found, evaluations=islands.spent, interrupted=interrupted, warnings=warnings
        )


def _scores_as_before(problem: SequenceProblem, islands: Islands[Genes], genes: Genes) -> bool:
    """Tell whether an input gets the score that it got in the search, perhaps on a worker."""
    seed = problem.scenario.seed
    before = next(candidate.rank for candidate in islands.ranked() if candidate.genes == genes)
    again = problem.judge(range(seed, seed + SEARCH_SEEDS))(genes).rank
    lacked_time = problem.seconds is not None and 0 in (before, again)
    return again == before or lacked_time


def _warn_too_short(problem: SequenceProblem) -> str:
    """Return the warning for sequences that hardly fill the buffer.

    If they never do, and the policy acts only on overflow, it is raised as an `InputError`.
    """
    model = problem.scenario.model
    never = problem.length <= model.buffer
    message = (
        f"{problem.length:,} items {'never' if never else 'seldom'} overflow a buffer of "
        f"{model.buffer:,}, so they say little about the policy. {USE_GROWTH} Or lower b, or "
        "raise --length."
    )
    colors = (short_name(step % problem.colors) for step in range(problem.length))
    with contextlib.suppress(PolicyError):  # the search will come upon it, and report it
        machine = machine_for(problem.makers()[0](), State(model), problem.scenario.seed)
        if never and machine.feed_colors(colors) == 0:
            raise InputError(message)
    return message
