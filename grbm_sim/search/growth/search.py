"""The stages of `hunt --growth`: explore, refine and simplify, then choose a length and measure."""

import math
from collections.abc import Callable, Iterable

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import InputError
from grbm_sim.common.progress import Progress
from grbm_sim.common.workers import Workers
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.scenario.policy_factory import label_of
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.climbing.climb import Climb, Scored, climb, rescore
from grbm_sim.search.growth.climbing.estimator import SizePair
from grbm_sim.search.growth.climbing.simplify import simplify
from grbm_sim.search.growth.families.family import Family, spell_family
from grbm_sim.search.growth.families.traps import list_traps
from grbm_sim.search.growth.length import (
    choose_laps,
    find_usual_laps,
    is_worth_trying,
)
from grbm_sim.search.growth.measuring.rows import confirm_crash, fill_table
from grbm_sim.search.growth.parsing import OtherShapeError, parse_family
from grbm_sim.search.growth.playing.matchup import CrashError, Matchup, prepare_policy
from grbm_sim.search.growth.result import A_SCHEDULE, THE_OPTIMUM, Growth

_LARGEST_SIZE = 16  # times the usual one. A family's items go with the square of the size.

# Shares of the time limit: when each stage of the search ends, and when the table must be done.
_EXPLORED_BY = 0.64
_REFINED_BY = 0.78
_SIMPLIFIED_BY = 0.85
_MEASURED_BY = 1.15
_PLANNED_SHARE = 0.6  # of the table's time, for which the family's length is chosen
_SHORT = 1 / 4  # a family with less of its usual length gets a warning
_LEAST_SECONDS = 1.0  # for the table, however short the limit
_SECONDS_FOR_WORKERS = 6  # under a shorter limit, they would take too much of it to start
_GRACE = 5.0  # seconds for the table after Ctrl-C

_ROUND = 12  # climbs that run side by side. It is fixed, so that the cores make no difference.
_CONTINUED = 4  # of them go on from the best families so far
_CLIMB_EVALUATIONS = 400  # the most in one climb, so that a long one does not hold up its round
_CLIMB_SHARE = 0.04  # and the most of the time limit, so that a slow policy gets many climbs
_FINALISTS = 10  # families that are scored again at the usual size
_REFINING_SHARE = 1 / 4  # of the evaluations, which the climbs at that size get on top


def hunt_growth(
    scenario: Scenario,
    rival: Scenario | None,
    *,
    grow: str,
    start: str | None,
    added_size: int | None,
    time_limit: float | None,
    evaluations: int | None,
    workers: int | None,
    progress: Progress,
) -> Growth:
    """Find a family, and measure it at the usual sizes and the added one. `hunt` has details."""
    axis = Axis(grow, scenario.servers, scenario.buffer, scenario.block_cost)
    sizes = _list_sizes(axis, added_size)
    if rival is None and scenario.against is not None:  # the scenario that it starts from has one
        rival = scenario.of_rival()
    matchup = Matchup(scenario, rival, axis, Countdown(time_limit))
    for side in filter(None, (scenario, rival)):  # so that bad input shows before a process starts
        prepare_policy(side)

    def report(status: str) -> None:
        countdown = matchup.countdown
        progress(min(countdown.elapsed, countdown.seconds), countdown.seconds, status)

    found = _begin_result(matchup, start)
    if workers is None and matchup.countdown.seconds < _SECONDS_FOR_WORKERS:
        workers = 0
    with Workers(workers) as pool:
        search = _Search(matchup, pool, evaluations, report)
        try:
            if evaluations != 0:
                search.run(None if start is None else parse_family(start, axis))
        except OtherShapeError as error:
            warning = f"the search cannot vary this family, as {error}. It was only measured."
            found = attrs.evolve(found, warnings=[*found.warnings, warning])
        except KeyboardInterrupt:
            found = attrs.evolve(found, interrupted=True)
        except CrashError as crash:
            found = attrs.evolve(found, evaluations=search.tried + 1)
            return confirm_crash(found, matchup, crash, _allot_table_time(matchup.countdown))
    found = attrs.evolve(found, evaluations=max(1, search.tried))
    best = search.find_new_best()
    if best is None and start is None:  # there was no time to score any family
        best = list_traps(axis)[0]
    return _measure_best(found, matchup, best, sizes, report)


def _list_sizes(axis: Axis, added: int | None) -> list[int]:
    """Return the sizes of the table, with the one that the user has added."""
    if added is None:
        return list(axis.sizes)
    letter = axis.letter
    largest = _LARGEST_SIZE * axis.usual_size
    if added > largest:
        raise InputError(
            f"a family has 8{letter}² items or more, so --growth takes a "
            f"{letter} of at most {largest:,}. Leave out -{letter}, and run the saved scenario at "
            "any size."
        )
    return sorted({*axis.sizes, added})


def _begin_result(matchup: Matchup, start: str | None) -> Growth:
    scenario = matchup.scenario
    axis = matchup.axis
    against = THE_OPTIMUM if axis.is_paging else A_SCHEDULE
    warnings = []
    if matchup.rival is not None:
        against = label_of(matchup.rival.policy)
    elif axis.is_paging:
        warnings += textbook_remarks(axis.usual)
    if scenario.buffer == 0 and not axis.grows_servers:
        warnings.append(
            "b grows in this search, and does not stay at 0. To test an eviction rule on caches "
            "of growing size, add --grow k."
        )
    return Growth(
        family=(start or "").strip(),
        sizes=[],
        against=against,
        grow=axis.letter,
        policy=label_of(scenario.policy),
        **attrs.asdict(axis.usual),
        seed=scenario.seed,
        expect="complete",
        error=None,
        evaluations=0,
        interrupted=False,
        warnings=warnings,
    )


def _measure_best(
    found: Growth,
    matchup: Matchup,
    best: Family | None,
    sizes: list[int],
    report: Callable[[str], None],
) -> Growth:
    """Return `found` with the table of `best`, or if that is None of the family that it has."""
    countdown = _allot_table_time(matchup.countdown)
    if found.interrupted:
        countdown = Countdown(_GRACE)
        matchup = attrs.evolve(matchup, countdown=countdown)
    axis = matchup.axis
    if best is not None:
        seconds = _PLANNED_SHARE * countdown.left
        if sizes[-1] > axis.usual_size:  # that row gets two thirds of the time
            seconds /= 3
        try:
            report("choosing a length")
            found = _fit_family(found, axis, best, choose_laps(best, matchup, seconds), seconds)
        except KeyboardInterrupt:
            text = spell_family(best, axis, find_usual_laps(best, axis))
            return attrs.evolve(found, family=text, interrupted=True)
    return fill_table(found, matchup, sizes, countdown, report)


def _fit_family(found: Growth, axis: Axis, family: Family, laps: int, seconds: float) -> Growth:
    """Return `found` with a family of so many laps, and a warning if `seconds` made them few."""
    found = attrs.evolve(found, family=spell_family(family, axis, laps))
    if seconds == math.inf or laps >= _SHORT * find_usual_laps(family, axis):
        return found
    warning = (
        "there was time for short runs only, whose ratios tend to be lower. Raise --time-limit."
    )
    return attrs.evolve(found, warnings=[*found.warnings, warning])


def _allot_table_time(limit: Countdown) -> Countdown:
    return Countdown(max(_LEAST_SECONDS, _MEASURED_BY * limit.seconds - limit.elapsed))


class _Search:
    """The search for a family. `tried` counts the families that it has scored."""

    def __init__(
        self,
        matchup: Matchup,
        pool: Workers,
        evaluations: int | None,
        report: Callable[[str], None],
    ) -> None:
        self.tried = 0
        self._matchup = matchup
        self._pool = pool
        self._budget = math.inf if evaluations is None else evaluations
        self._report = report
        small, middle = matchup.axis.search_sizes
        self._small_sizes = SizePair(small, middle, power=0.5)
        self._large_sizes = SizePair(middle, matchup.axis.usual_size, power=1)
        self._given: Family | None = None
        # What the stages have found so far, the best first. Each has its own scale of scores.
        self._explored: list[Scored] = []
        self._refined: list[Scored] = []
        self._climbs = 0

    def find_new_best(self) -> Family | None:
        """Return the best family so far, or None if there is none but the user's own."""
        ranked = self._refined or self._explored
        if ranked and ranked[0].family != self._given:
            return ranked[0].family
        return None

    def run(self, given: Family | None) -> None:
        """Search from the user's family, or else from the known traps and at random."""
        self._given = given
        axis = self._matchup.axis
        families = list_traps(axis) if given is None else [given]
        starts = [Scored(0, family) for family in families if is_worth_trying(family, axis)]
        self._explore(starts)
        self._refine()
        self._simplify()

    def _explore(self, starts: list[Scored]) -> None:
        """Climb at the small sizes: on from the best families so far, and afresh."""
        until = self._end_at(_EXPLORED_BY)
        self._explored = self._rescore(starts, self._small_sizes, until)
        # A fresh climb starts from the user's family, or else from a random one.
        afresh = [None] if self._given is None else self._explored.copy()
        self._report("searching")
        end = self.tried + self._budget
        while self.tried < end and not until.passed:
            origins = [*self._explored[:_CONTINUED], *afresh * (_ROUND - _CONTINUED)]
            before = self.tried
            for best in self._climb_from(origins, self._small_sizes, end - self.tried, until):
                self._explored = _rank([*self._explored, best])
                self._report(f"searching: ratio about {self._explored[0].score:.3g} so far")
            if self.tried == before:
                return

    def _refine(self) -> None:
        """Score the finalists at the usual size, and climb on there from the best."""
        self._report("choosing among the best families")
        until = self._end_at(_REFINED_BY)
        self._refined = self._rescore(self._explored[:_FINALISTS], self._large_sizes, until)
        end = self.tried + _REFINING_SHARE * self._budget
        while self.tried < end and not until.passed:
            origins = self._refined[:_CONTINUED]
            before = self.tried
            for best in self._climb_from(origins, self._large_sizes, end - self.tried, until):
                self._refined = _rank([*self._refined, best])
            if self.tried == before:
                return

    def _simplify(self) -> None:
        if not self._refined or self._refined[0].family == self._given:
            return
        self._report("simplifying")
        evaluations = int(min(self._budget, _CLIMB_EVALUATIONS))
        until = self._end_at(_SIMPLIFIED_BY)
        task = self._plan(self._refined[0], self._large_sizes, evaluations, until)
        for _, (simplest, tried) in self._pool.map(simplify, [task]):
            self._refined = [simplest]
            self.tried += tried

    def _rescore(self, families: list[Scored], sizes: SizePair, until: Countdown) -> list[Scored]:
        """Return those of the families that there was time to score, the best first."""
        tasks = [self._plan(family, sizes, 1, until) for family in families]
        scored = [each for _, each in self._pool.map(rescore, tasks) if each is not None]
        self.tried += len(scored)
        return _rank(scored)

    def _climb_from(
        self,
        origins: Iterable[Scored | None],
        sizes: SizePair,
        budget: float,
        until: Countdown,
    ) -> Iterable[Scored]:
        """Yield the best family of each climb. Together they try at most `budget` families."""
        tasks = []
        for origin in origins:
            evaluations = int(min(budget, _CLIMB_EVALUATIONS))
            if evaluations:
                tasks.append(self._plan(origin, sizes, evaluations, until))
                budget -= evaluations
        for _, (best, tried) in self._pool.map(climb, tasks):
            self.tried += tried
            if best is not None:
                yield best

    def _plan(
        self, start: Scored | None, sizes: SizePair, evaluations: int, until: Countdown
    ) -> Climb:
        self._climbs += 1
        return Climb(
            matchup=self._matchup,
            sizes=sizes,
            number=self._climbs,
            start=start,
            evaluations=evaluations,
            seconds=_CLIMB_SHARE * self._matchup.countdown.seconds,
            countdown=until,
        )

    def _end_at(self, share: float) -> Countdown:
        limit = self._matchup.countdown
        return Countdown(share * limit.seconds - limit.elapsed)


def _rank(scored: Iterable[Scored]) -> list[Scored]:
    """Return each family once, the best first."""
    best: dict[Family, Scored] = {}
    for each in sorted(scored, reverse=True):
        best.setdefault(each.family, each)
    return list(best.values())
