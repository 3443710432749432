"""Checks the claim that a policy's automaton has the ratio p/q.

The *potential* shows that the ratio is at most p/q, and the *witness* that it is at least that.

Each state of the automaton *knows* a few colors, which it numbers from 0, and treats all others
alike. So a state that knows n colors has n + 1 transitions, and the last is for any other color.
It lacks that one if the claim allows only n colors.
A transition is (cost, next state, kept). Color i of the next state is color `kept[i]` of this one,
where n stands for the other color that has just arrived.
"""

import functools
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from typing import TypeVar

from grbm_sim.proofs.verifier.rules import (
    Claim,
    FlawError,
    Holding,
    Pulse,
    Rules,
    claimed_ratio,
    require_whole,
)

Position = TypeVar("Position", bound=Hashable)

# A state of the automaton, and the holding of a schedule that has had the same input. That holding
# has the state's known colors first. Then come the others that are not 0, sorted.
Node = tuple[int, Holding]
_START: Node = (0, ())

_CACHED = 2**19  # results, of a function that is often called with the same arguments


def check_policy(claim: Claim, pulse: Pulse) -> None:
    """Raise `FlawError` unless the certificate proves the ratio of its automaton."""
    if claim["colors"] is not None:
        require_whole("colors", claim["colors"], 1)
    _check_automaton(claim)
    _check_potential(claim, pulse)
    _check_witness(claim, pulse)


def _check_automaton(claim: Claim) -> None:
    """Each transition keeps as many distinct colors as its next state knows, and the start none.

    The upper bound goes by the numbers in `known`, and the lower one by what the transitions keep.
    Without this check, the two could speak of different automata.
    """
    known = claim["known"]
    if known[0] != 0 or len(claim["transitions"]) != len(known):
        raise FlawError("its automaton must have a row for each state, and know no color at first")
    for state, transitions in enumerate(claim["transitions"]):
        can_meet_another = known[state] != claim["colors"]
        if len(transitions) != known[state] + int(can_meet_another):
            raise FlawError(f"state {state} needs a transition for each color that may arrive")
        for arriving, (cost, next_state, kept) in enumerate(transitions):
            require_whole("a cost", cost, 0)
            require_whole("a next state", next_state, 0, len(known) - 1)
            last_known = known[state] - 1
            for color in kept:  # one that the state knows, or the one that arrives
                require_whole("a kept color", color, 0, max(last_known, arriving))
            if not len(set(kept)) == len(kept) == known[next_state]:
                raise FlawError(f"state {state} does not keep the colors that its next state knows")


# The upper bound.


def _check_potential(claim: Claim, pulse: Pulse) -> None:
    """Along each edge, q × the policy's cost − p × the schedule's is at most the potential's fall.

    The start has a potential, and so must the end of each edge. So every input and every schedule
    is a path among the listed nodes, along which the falls add up to at most a constant.
    """
    p, q = claimed_ratio(claim)
    potential = {(state, tuple(holding)): value for state, holding, value in claim["potential"]}
    if _START not in potential or any(type(value) is not int for value in potential.values()):
        raise FlawError("the potential must be whole numbers, and include the start")

    edges = _Edges(claim)
    for node, before in potential.items():
        pulse()
        for policy_cost, schedule_cost, end in edges.leaving(node):
            if end not in potential:
                raise FlawError(f"the potential leaves out {_describe(end)}")
            if q * policy_cost - p * schedule_cost > before - potential[end]:
                raise FlawError(f"the potential is too low at {_describe(node)}")


def _describe(node: Node) -> str:
    state, holding = node
    return f"state {state} with holding {list(holding)}"


class _Edges:
    """An edge is one item, with the automaton's answer and one of the schedule's."""

    def __init__(self, claim: Claim) -> None:
        self._claim = claim
        self._answers = functools.lru_cache(_CACHED)(
            functools.partial(_answers_in_next_numbering, Rules.of(claim))
        )

    def leaving(self, node: Node) -> Iterator[tuple[int, int, Node]]:
        """Yield the policy's cost, the schedule's cost and the end of each edge from `node`."""
        state, holding = node
        known = self._claim["known"][state]
        transitions = self._claim["transitions"][state]
        colors = len(holding)
        limit = self._claim["colors"]
        if limit is None or colors < limit:
            colors += 1  # one that neither side holds
        for color in range(colors):
            policy_cost, next_state, kept = transitions[min(color, known)]
            for schedule_cost, after in self._answers(holding, color, known, tuple(kept)):
                yield policy_cost, schedule_cost, (next_state, after)


def _answers_in_next_numbering(
    rules: Rules, holding: Holding, color: int, known: int, kept: tuple[int, ...]
) -> list[tuple[int, Holding]]:
    """Return the schedule's answers to `color`, with each holding as the next node has it.

    Say that the state knows one color, the holding is (2, -1, 1), and color 2 arrives. To the
    automaton that is "another color", number 1, so the holding is first reordered to (2, 1, -1, 0).
    If it is only buffered, that gives (2, 2, -1, 0). With `kept` = (1,), the next state knows only
    the arriving color, and the holding becomes (2,) followed by the others, sorted: (2, -1, 2).
    """
    entries = [*holding, 0]  # the last is for a color that neither side holds
    if color > known:
        # `kept` calls the arriving color `known`, so bring it to that place.
        entries[color], entries[known] = entries[known], entries[color]
        color = known

    answers = []
    for cost, after in rules.answers(tuple(entries), color):
        of_known = [after[old] for old in kept]
        of_others = [value for old, value in enumerate(after) if old not in kept and value != 0]
        answers.append((cost, (*of_known, *sorted(of_others))))
    return answers


# The lower bound.


def _check_witness(claim: Claim, pulse: Pulse) -> None:
    """In the long run, a lap of the cycle costs the policy p/q times what it costs the optimum."""
    if not claim["cycle"]:
        raise FlawError("its witness has no cycle")
    names = list(dict.fromkeys([*claim["prefix"], *claim["cycle"]]))
    if claim["colors"] is not None and len(names) > claim["colors"]:
        raise FlawError(f"its witness has more than {claim['colors']} colors")
    prefix = [names.index(name) for name in claim["prefix"]]
    cycle = [names.index(name) for name in claim["cycle"]]

    policy_step = functools.partial(_policy_step, claim)
    start: _PolicyPosition = (0, ())
    cost = _cost_of_a_lap(policy_step, start, prefix, cycle, pulse)
    empty = (0,) * len(names)
    optimum_step = _OptimumSteps(Rules.of(claim)).take
    optimum = _cost_of_a_lap(optimum_step, frozenset([(empty, 0)]), prefix, cycle, pulse)

    p, q = claimed_ratio(claim)
    # Laps that are free for both sides show only the ratio 1, which any real policy has at least.
    attains = q * cost == p * optimum and (optimum > 0 or p == q)
    is_as_stated = cost == claim["lap_cost"] and optimum == claim["lap_optimum"]
    if not (attains and is_as_stated):
        raise FlawError(
            f"its witness does not attain {claim['fraction']} at the costs that it states"
        )


def _cost_of_a_lap(
    step: Callable[[Position, int], tuple[int, Position]],
    position: Position,
    prefix: list[int],
    cycle: list[int],
    pulse: Pulse,
) -> Fraction:
    """Return one side's mean cost of a lap in the long run.

    `step` gives the cost of an item and the next position, and depends on nothing else. So once a
    lap starts at a position where an earlier one did, the laps in between repeat for ever.
    """
    for color in prefix:
        pulse()
        _, position = step(position, color)

    laps = 0
    total = 0
    first_seen: dict[Position, tuple[int, int]] = {}  # `laps` and `total` at that time
    while position not in first_seen:
        first_seen[position] = (laps, total)
        for color in cycle:
            pulse()
            cost, position = step(position, color)
            total += cost
        laps += 1
    laps_before, total_before = first_seen[position]
    return Fraction(total - total_before, laps - laps_before)


# The automaton's state, and which of the witness's colors each of its known colors is.
_PolicyPosition = tuple[int, tuple[int, ...]]


def _policy_step(
    claim: Claim, position: _PolicyPosition, color: int
) -> tuple[int, _PolicyPosition]:
    state, known = position
    numbered = (*known, color)  # an unknown color is found in the last place
    cost, next_state, kept = claim["transitions"][state][numbered.index(color)]
    return cost, (next_state, tuple(numbered[old] for old in kept))


# Each holding that a schedule can be in, with the least cost of that less the least of all.
_OptimumPosition = frozenset[tuple[Holding, int]]


class _OptimumSteps:
    """The optimum, by dynamic programming. An item costs what it adds to the least cost of all."""

    def __init__(self, rules: Rules) -> None:
        self._answers = functools.lru_cache(_CACHED)(lambda *item: list(rules.answers(*item)))
        # For this much, any holding can empty its buffer and copy the servers of another. One that
        # is further behind the best is therefore never needed. Dropping it keeps the positions
        # finite in number, so that one of them must recur.
        self._cost_of_catching_up = rules.servers + rules.block_cost * rules.buffer

    def take(self, position: _OptimumPosition, color: int) -> tuple[int, _OptimumPosition]:
        costs: dict[Holding, int] = {}
        for holding, before in position:
            for paid, after in self._answers(holding, color):
                if after not in costs or before + paid < costs[after]:
                    costs[after] = before + paid
        least = min(costs.values())
        behind = ((holding, cost - least) for holding, cost in costs.items())
        return least, frozenset(pair for pair in behind if pair[1] <= self._cost_of_catching_up)
