"""The check of a certificate, in integers. It imports nothing of the search, nor of the package.

A holding has, for each color, its buffered items or else -1 for a server.
docs/background/exact-ratios.md says why these inequalities prove a ratio.
A certificate of the wrong shape makes them raise.
"""

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

Holding = tuple[int, ...]


def _with(held: Holding, values: Mapping[int, int]) -> Holding:
    return tuple(values.get(color, value) for color, value in enumerate(held))


def _answers(held: Holding, color: int, claim: Mapping[str, Any]) -> Iterator[tuple[int, Holding]]:
    """Yield the cost and the result of each way to take an item, acting only on overflow."""
    if held[color] >= 0:
        held = _with(held, {color: held[color] + 1})
    if sum(value for value in held if value > 0) <= claim["buffer"]:
        yield 0, held
        return
    for pile in (pile for pile, value in enumerate(held) if value > 0):
        if held.count(-1) < claim["servers"]:
            yield 1, _with(held, {pile: -1})
            continue
        yield from ((1, _with(held, {pile: -1, c: 0})) for c, value in enumerate(held) if value < 0)
        if claim["block_cost"] == 1 or claim["servers"] == 0:
            yield claim["block_cost"], _with(held, {pile: 0})


def policy_flaw(claim: Mapping[str, Any], pulse: Callable[[], object]) -> str | None:
    """Say why the potential and the witness do not pin the automaton's ratio, or return None."""
    p, q = Fraction(claim["fraction"]).as_integer_ratio()
    potential = {(state, tuple(held)): value for state, held, value in claim["potential"]}
    if (0, ()) not in potential or any(type(value) is not int for value in potential.values()):
        return "the potential must be whole numbers, and include the start"

    @functools.lru_cache(maxsize=2**19)
    def options(held: Holding, color: int, known: int, kept: Holding) -> list[tuple[int, Holding]]:
        held, met = (*held, 0), min(color, known)
        held = _with(held, {met: held[color], color: held[met]})
        return [
            (paid, (*(after[c] for c in kept), *sorted(filter(None, _with(after, gone)))))
            for gone in [dict.fromkeys(kept, 0)]
            for paid, after in _answers(held, met, claim)
        ]

    for (state, held), value in potential.items():
        pulse()
        known = claim["known"][state]
        for color in range(len(held) + (len(held) != claim["colors"])):
            cost, then, kept = claim["transitions"][state][min(color, known)]
            for paid, after in options(held, color, known, tuple(kept)):
                if (then, after) not in potential:
                    return f"the potential leaves out state {then} with holding {list(after)}"
                if q * cost - p * paid > value - potential[then, after]:
                    return f"the potential is too low at state {state} with holding {list(held)}"
    return _witness_flaw(claim, pulse)


def _witness_flaw(claim: Mapping[str, Any], pulse: Callable[[], object]) -> str | None:
    """Each side plays laps until it is where it was before, so their costs hold for ever."""
    p, q = Fraction(claim["fraction"]).as_integer_ratio()
    names = list(dict.fromkeys([*claim["prefix"], *claim["cycle"]]))
    if claim["colors"] is not None and len(names) > claim["colors"]:
        return f"its witness has more than {claim['colors']} colors"
    prefix, cycle = ([names.index(name) for name in claim[part]] for part in ("prefix", "cycle"))
    answers = functools.lru_cache(2**19)(lambda held, color: list(_answers(held, color, claim)))
    catching_up = claim["servers"] + claim["block_cost"] * claim["buffer"]

    def online(position: Any, color: int) -> tuple[int, Hashable]:
        state, known = position
        offered = (*known, color)
        cost, state, kept = claim["transitions"][state][offered.index(color)]
        return cost, (state, tuple(offered[old] for old in kept))

    def offline(position: Any, color: int) -> tuple[int, Hashable]:
        costs: dict[Holding, int] = {}
        for held, before in position:
            for paid, after in answers(held, color):
                if after not in costs or before + paid < costs[after]:
                    costs[after] = before + paid
        least = min(costs.values())
        return least, frozenset(
            (h, c - least) for h, c in costs.items() if c - least <= catching_up
        )

    def per_lap(step: Callable[[Any, int], tuple[int, Hashable]], position: Hashable) -> Fraction:
        seen: dict[Hashable, tuple[int, int]] = {}
        total = 0
        for color in prefix:
            position = step(position, color)[1]
        while position not in seen:
            seen[position] = len(seen), total
            for color in cycle:
                pulse()
                cost, position = step(position, color)
                total += cost
        return Fraction(total - seen[position][1], len(seen) - seen[position][0])

    cost, optimum = per_lap(online, (0, ())), per_lap(offline, frozenset([((0,) * len(names), 0)]))
    attains = q * cost == p * optimum and (optimum > 0 or p == q)
    if not attains or [cost, optimum] != [claim["lap_cost"], claim["lap_optimum"]]:
        return f"its witness does not attain {claim['fraction']} at the costs that it states"
    return None


def _operations(held: Holding, claim: Mapping[str, Any]) -> Iterator[tuple[int, Holding]]:
    """Yield all that can be done between items. Lifting a server is free, and placing it is not."""
    for color, value in enumerate(held):
        yield 0 if value <= 0 else claim["block_cost"], _with(held, {color: 0})
        if held.count(-1) < claim["servers"]:
            yield 1, _with(held, {color: -1})


def game_flaw(claim: Mapping[str, Any], pulse: Callable[[], object]) -> str | None:
    """Say why the two potentials do not pin the game's value, or return None if they do."""
    p, q = Fraction(claim["fraction"]).as_integer_ratio()
    colors, holdings = range(claim["colors"]), [tuple(held) for held in claim["holdings"]]
    number = {held: index for index, held in enumerate(holdings)}
    names = ("work_functions", "upper", "lower", "successor", "renaming")
    tables = [np.asarray(claim[name]).astype(np.int64, casting="safe") for name in names]
    work, upper, lower, successor, renaming = tables
    if max(p, q, *(max(-int(table.min()), table.max()) for table in tables)) >= 2**30:
        return "a number is too large"
    if not work.shape == upper.shape == lower.shape == (len(successor), len(number)):
        return "the tables differ in size"
    if work[0].any() or (0,) * len(colors) not in number:
        return "the start is missing"
    for held in holdings:
        items, servers = sum(value for value in held if value != -1), held.count(-1)
        if min(held) < -1 or items > claim["buffer"] or servers > claim["servers"]:
            return f"the holding {list(held)} breaks the model"
    if any(sorted(order) != list(colors) for order in claim["orders"]):
        return "a renaming is no permutation"
    renamed = np.array(
        [[number[tuple(h[c] for c in o)] for h in holdings] for o in claim["orders"]]
    )
    free = [(number[h], cost, number[to]) for h in holdings for cost, to in _operations(h, claim)]
    if any((lower[:, h] > q * cost + lower[:, to]).any() for h, cost, to in free):
        return "a policy could escape the lower potential by acting early"
    for held in holdings:  # to hold one item more is never better, so the optimum gets it for free
        more = (_with(held, {c: held[c] + 1}) for c in colors if held[c] >= 0)
        free += [(number[held], 0, number[to]) for to in more if to in number]
    forced = np.zeros(work.shape, bool)
    for color in colors:
        pulse()
        ways = [[(cost, number[to]) for cost, to in _answers(h, color, claim)] for h in holdings]
        after = np.full(work.shape, 2**31, order="F")
        for h, cost, to in ((h, *way) for h, options in enumerate(ways) for way in options):
            after[:, to] = np.minimum(after[:, to], work[:, h] + cost)
        total = None
        while total != (total := after.sum()):
            for h, cost, to in free:
                after[:, to] = np.minimum(after[:, to], after[:, h] + cost)
        rise = after.min(axis=1, keepdims=True)
        then = successor[:, color, None], renamed[renaming[:, color]]
        if (work[then] != after - rise).any():
            return f"a work function is wrong after color {color}"
        high, low = upper[then] - p * rise, lower[then] - p * rise
        for h, options in enumerate(ways):
            if (upper[:, h] < np.min([q * c + high[:, to] for c, to in options], axis=0)).any():
                return f"the upper potential is too low at holding {list(holdings[h])}"
            if holdings[h][color] >= 0:
                forced[:, h] |= lower[:, h] <= np.min([q * c + low[:, to] for c, to in options], 0)
    return None if forced.all() else "the lower potential is too high"
