"""The stages of `hunt --growth`: search, choose among the best, simplify, and measure."""

import functools
import math
from collections.abc import Callable

import attrs

from grbm_sim.adversary.growth.changes import classic_starts, simpler
from grbm_sim.adversary.growth.family import LONGEST, Family, items_in, value_of
from grbm_sim.adversary.growth.measure import measure
from grbm_sim.adversary.growth.problem import LARGE, SMALL, GrowthProblem
from grbm_sim.adversary.growth.result import Growth, Size
from grbm_sim.adversary.islands import Islands
from grbm_sim.model.deadline import Deadline
from grbm_sim.model.errors import InputError, PolicyError
from grbm_sim.model.progress import Progress
from grbm_sim.runner.figures import MOST_ITEMS
from grbm_sim.runner.workers import Workers
from grbm_sim.scenario.policy_factory import label_of
from grbm_sim.scenario.scenario import Scenario

SIZES = (16, 64, 256)  # always measured
EXTRA_SIZE = 1024  # measured if time allows

_LARGEST_BUFFER = 4096  # a family has up to 8b² items
# Shares of the time limit: when the search and the simplifying end, and each schedule's search.
_SEARCHED_BY, _SIMPLIFIED_BY, _SCHEDULING = 0.6, 0.78, 0.01
_TOLERANCE = 0.92  # the share of its ratio that a family must keep, to be made simpler
_GIVEN_STARTS, _FINALISTS = 4, 16
_BATCH = 4  # families that are tried at once
_GRACE = 5.0  # seconds for the table after Ctrl-C
_MARGIN = 1.4  # an item takes up to so much longer at the next size


def hunt_growth(
    scenario: Scenario, rival: Scenario | None, *, start: str | None, buffer: int | None,
    time_limit: float | None, evaluations: int | None, workers: int | None, progress: Progress,
) -> Growth:  # fmt: skip
    """Find a family, and measure it at the usual sizes and at `buffer`. `hunt` has the details."""
    if buffer is not None and buffer > _LARGEST_BUFFER:
        raise InputError(
            f"a family has up to {LONGEST}b² items, so --growth takes a b of at most "
            f"{_LARGEST_BUFFER:,}. Leave out -b, and run the saved scenario at any size."
        )
    if start is not None:
        raise InputError("this search cannot start from a given family.")
    deadline, problem = Deadline(time_limit), GrowthProblem(scenario, rival)

    def report(status: str) -> None:
        progress(min(deadline.elapsed, deadline.seconds), deadline.seconds, status)

    def searching(done: float, total: float, status: str) -> None:
        progress(_SEARCHED_BY * done, total, f"searching: {status} at b = {LARGE}")

    islands = Islands(problem, _SEARCHED_BY * deadline.seconds, evaluations, searching)
    choice, interrupted = _Choice(problem), False
    try:
        islands.start_from(filter(problem.admits, classic_starts(scenario.servers)), _GIVEN_STARTS)
        trap = islands.ranked(1)  # it stays a finalist, as an accident may displace it
        with Workers(workers) as pool:
            islands.search(pool)
            if islands.ranked()[0][0] < math.inf:
                report("choosing among the best families")
                until = Deadline(_SIMPLIFIED_BY * deadline.seconds - deadline.elapsed)
                finalists = dict.fromkeys(f for _, f in trap + islands.ranked(_FINALISTS))
                choice.choose(list(finalists), pool, until)
                choice.simplify(pool, until, evaluations or math.inf, report)
    except KeyboardInterrupt:
        interrupted, deadline = True, Deadline(_GRACE)
    score, family = islands.ranked()[0]
    found = Growth(
        family=(choice.family or family).text(scenario.servers),
        sizes=[],
        against="a schedule" if rival is None else label_of(rival.policy),
        policy=label_of(scenario.policy),
        **attrs.asdict(problem.model(SIZES[-1])),
        seed=scenario.seed,
        expect="complete",
        error=None,
        evaluations=islands.spent + choice.spent,
        interrupted=interrupted,
    )
    wanted = {*SIZES, *([] if buffer is None else [buffer])}
    if math.inf in (score, choice.ratio):
        wanted |= {SMALL, LARGE}  # where the crash was seen
    return _measured(found, problem, choice.family or family, wanted, deadline, report)


def _estimates(
    problem: GrowthProblem, buffer: int, bars: tuple[float, float], family: Family
) -> list[float]:
    """Return a family's ratio at the search's large size and, if high enough, at `buffer`."""
    estimate = functools.partial(problem.estimate, problem.makers(), problem.scenario.seed, family)
    earlier = estimate(LARGE, bars[0])
    if not bars[0] <= earlier < math.inf:
        return [earlier, earlier if earlier == math.inf else 0.0]
    ratio = estimate(buffer, bars[1])
    if bars[1] <= ratio < math.inf:  # where a whole run falls short of its estimate, so will this
        whole = estimate(LARGE, 0, whole=True)
        earlier, ratio = whole, whole if whole == math.inf else ratio * min(1, whole / earlier)
    return [earlier, ratio]


@attrs.define
class _Choice:
    """The `family` to report so far, and the best `ratio` that was estimated at b = 256."""

    _problem: GrowthProblem
    family: Family | None = None
    ratio: float = 0.0
    spent: int = 0
    _earlier: float = 0.0  # the ratio at the search's large size

    def _tried(self, families: list[Family], pool: Workers, least: float) -> list[list[float]]:
        bars = least, _TOLERANCE * self.ratio
        estimates = functools.partial(_estimates, self._problem, SIZES[-1], bars)
        found = dict(pool.map(estimates, families))
        self.spent += len(families)
        return [found[place] for place in range(len(families))]

    def choose(self, families: list[Family], pool: Workers, deadline: Deadline) -> None:
        """Take the family that is worst at b = 256, but discount a leap, as likely an accident."""
        for start in range(0, len(families), _BATCH):
            batch = families[start : start + _BATCH]
            for (earlier, ratio), family in zip(self._tried(batch, pool, 0), batch, strict=True):
                ratio = ratio if ratio == math.inf else min(ratio, earlier * SIZES[-1] / LARGE)
                if ratio > self.ratio:
                    self.family, self._earlier, self.ratio = family, earlier, ratio
            if deadline.passed:
                return

    def simplify(
        self, pool: Workers, deadline: Deadline, most: float, report: Callable[[str], None]
    ) -> None:
        """Take simpler families for as long as they keep the ratio, in at most `most` tries."""
        problem, refuted = self._problem, set[Family]()
        while self.family and self.ratio < math.inf and self.spent < most and not deadline.passed:
            others = simpler(self.family, problem.scenario.servers)
            batch = [f for f in others if f not in refuted and problem.admits(f)][:_BATCH]
            if not batch:
                return
            report(f"simplifying: ratio about {self.ratio:.3g} at b = {SIZES[-1]}")
            least = _TOLERANCE**2 * self._earlier
            tried = self._tried(batch, pool, least)
            for (earlier, ratio), family in zip(tried, batch, strict=True):
                if earlier >= least and ratio >= _TOLERANCE * self.ratio:
                    self.family, self.ratio = family, max(ratio, self.ratio)
                    break
                refuted.add(family)


def _measured(
    found: Growth, problem: GrowthProblem, family: Family, wanted: set[int],
    deadline: Deadline, report: Callable[[str], None],
) -> Growth:  # fmt: skip
    """Return `found` with a whole run at each size, or with the crash that one of them ends in."""
    sizes: list[Size] = []
    claims, is_timed = [], deadline.seconds < math.inf
    pace = 0.0  # seconds an item, at the latest size
    for buffer in sorted(wanted | {EXTRA_SIZE} if is_timed else wanted):
        model = problem.model(buffer)
        items = value_of(family.laps(model.servers), model) * items_in(family.cycle, model)
        is_optional = found.interrupted or buffer not in wanted
        if sizes and is_optional and _MARGIN * pace * items > deadline.left:
            continue
        report(f"measuring b = {buffer:,}")
        seconds = _SCHEDULING * deadline.seconds if is_timed and not deadline.passed else 0
        began = deadline.elapsed
        try:
            size, quick = measure(found.family, problem.scenario, problem.rival, buffer, seconds)
        except PolicyError as error:
            return attrs.evolve(
                found, sizes=sizes, buffer=buffer, error=str(error), expect="crashed"
            )
        except KeyboardInterrupt:
            found = attrs.evolve(found, interrupted=True)
            break
        pace = max(0.0, deadline.elapsed - began - seconds) / size.items
        sizes.append(size)
        if problem.rival is not None:
            claims.append(f"(b != {buffer} or cost >= {size.cost})")
        elif size.items <= MOST_ITEMS:
            claims.append(f"(b != {buffer} or ratio >= {(size.cost * 1000 - 1) // quick / 1000})")
    return attrs.evolve(found, sizes=sizes, expect=" and ".join(claims) or found.expect)
