"""Making a family simpler, for as long as it keeps nearly all of its score."""

import contextlib
from collections.abc import Iterator

from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.climbing.climb import Climb, Scored
from grbm_sim.search.growth.climbing.estimator import Estimator
from grbm_sim.search.growth.families.changes import (
    CountMenu,
    list_places,
    put,
    put_terms,
    resize_pool,
)
from grbm_sim.search.growth.families.family import (
    NEW,
    Family,
    Loop,
    Loops,
    Term,
    is_empty_at_0,
    make_family,
)
from grbm_sim.search.growth.length import is_worth_trying
from grbm_sim.search.growth.playing.player import OutOfTimeError

_TOLERANCE = 0.95  # the share of its score that a family must keep


def simplify(task: Climb) -> tuple[Scored, int]:
    """Return the simplest family that was reached from the task's start, and how many it tried."""
    assert task.start is not None
    best = task.start
    axis = task.matchup.axis
    tried: set[Family] = set()

    def work() -> None:
        nonlocal best
        estimator = Estimator(task.matchup, task.countdown)
        bar = _TOLERANCE * best.score
        waiting = list_simpler(best.family, axis)
        while waiting and len(tried) < task.evaluations:
            family = waiting.pop(0)
            if family in tried or not is_worth_trying(family, axis):
                continue
            tried.add(family)
            score = estimator.score(family, task.sizes, bar=bar, record=bar)
            if score >= bar:
                best = Scored(score, family)
                bar = max(bar, _TOLERANCE * score)
                waiting = list_simpler(family, axis)

    with contextlib.suppress(OutOfTimeError):
        task.matchup.watch(work)
    return best, len(tried)


def list_simpler(family: Family, axis: Axis) -> list[Family]:
    """Return the simpler families that are one change away, the simplest first."""
    menu = CountMenu(axis)
    others = {other for other in _list_neighbors(family, menu) if other.cycle}
    ranked = sorted((_rate_complexity(other, axis, menu.by_simplicity), other) for other in others)
    own = _rate_complexity(family, axis, menu.by_simplicity)
    return [other for complexity, other in ranked if complexity < own]


def _rate_complexity(family: Family, axis: Axis, known: list[str]) -> tuple[int, ...]:
    """Return the key that says which of two families is simpler."""
    loops = (*family.prefix, *family.cycle)
    terms = family.terms()
    pools = {term.pool: term.of for term in terms if term.of != NEW}
    counts = [*pools.values(), *(loop.times for loop in loops)]
    counts += [count for term in terms for count in (term.colors, term.each)]
    oddness = sum(known.index(count) if count in known else len(known) for count in counts)
    nested = sum(loop.times != "1" for loop in loops)
    nested += sum(term.of == "1" and "1" not in (term.colors, term.each) for term in terms)
    return len(terms), nested, is_empty_at_0(family, axis), oddness, len(pools)


def _list_neighbors(family: Family, menu: CountMenu) -> Iterator[Family]:
    for prefix in _vary_loops(family.prefix, menu):
        yield make_family(prefix, family.cycle)
    for cycle in _vary_loops(family.cycle, menu):
        yield make_family(family.prefix, cycle)
    for pool, size in {term.pool: term.of for term in family.terms() if term.of != NEW}.items():
        for other in (NEW, *_list_near(menu.value(size), menu)):
            yield resize_pool(family, pool, other, with_terms=True)
            yield resize_pool(family, pool, other, with_terms=False)


def _vary_loops(loops: Loops, menu: CountMenu) -> Iterator[Loops]:
    for at, loop in enumerate(loops):
        yield put(loops, at)
        for times in _list_near(menu.value(loop.times), menu):
            yield put(loops, at, loop.replace(times=times))
        term = loop.terms[0]
        if len(loop.terms) == 1 and loop.times != "1":  # one term can take all these colors at once
            for colors in menu.near(menu.value(loop.times) * menu.value(term.colors)):
                yield put(loops, at, Loop((term.replace(colors=colors),)))
    for at, place in list_places(loops):
        yield put_terms(loops, at, place, ())
        for term in _vary_term(loops[at].terms[place], menu):
            yield put_terms(loops, at, place, (term,))


def _vary_term(term: Term, menu: CountMenu) -> Iterator[Term]:
    colors = menu.value(term.colors)
    each = menu.value(term.each)
    for count in _list_near(colors, menu):
        yield term.replace(colors=count)
    for count in _list_near(each, menu):
        yield term.replace(each=count)
    if term.of == "1":  # both counts repeat the one color
        for count in menu.near(colors * each):
            yield term.replace(colors="1", each=count)


def _list_near(value: int, menu: CountMenu) -> list[str]:
    return ["1", "2", *menu.near(value)]
