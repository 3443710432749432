"""Checks the claim that the best deterministic policy on a few colors has the ratio p/q.

That ratio is the value of a game, in which an adversary picks each item and a policy answers. A
position is the policy's holding together with a *work function*. This gives, for each holding, the
least cost of serving the input so far and ending there, less the minimum over all holdings.

An item *gains* the adversary q × the policy's cost − p × the rise of that minimum, which is what
the item costs the optimum. The certificate has two potentials, each a number for every position:

- Under `upper`, the policy can always answer so that the gain is at most the potential's fall. So
  some policy has a ratio of at most p/q.
- Under `lower`, the adversary can always pick a color so that the gain is at least the fall,
  whatever the answer. So no policy has a lower ratio.

Every table has a row for each work function and a column for each holding. All rows are checked
at once, and holdings are called by their columns.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from grbm_sim.proofs.verifier.rules import (
    LARGEST,
    SERVER,
    Claim,
    FlawError,
    Holding,
    Pulse,
    Rules,
    claimed_ratio,
    replace,
    require_whole,
)

Integers = NDArray[np.int64]

_UNREACHED = 2**31  # more than any cost in a work function


class Change(NamedTuple):
    """A way to get from one holding to another."""

    start: int
    cost: int
    end: int


@dataclass(frozen=True)
class ClaimedGame:
    """The certificate's game.

    Work functions that differ only in the colors' names share a row. After an item of `color`, row
    w becomes row `successor[w, color]`, with the colors in the order `orders[renaming[w, color]]`.
    """

    rules: Rules
    p: int
    q: int
    colors: int
    holdings: list[Holding]
    column_of: dict[Holding, int]
    orders: list[list[int]]
    work: Integers
    upper: Integers
    lower: Integers
    successor: Integers
    renaming: Integers


def check_game(claim: Claim, pulse: Pulse) -> None:
    """Raise `FlawError` unless the certificate proves the value of its game."""
    game = _read_game(claim)
    _check_sizes(game)
    _check_start(game)
    _check_holdings(game)
    renamed = _renamed_columns(game)
    early = list(_early_operations(game))
    _check_acting_early_is_no_escape(game, early)

    shortcuts = early + list(_added_items(game))
    # The positions in which some color so far is good enough for the adversary.
    is_forced = np.zeros(game.work.shape, bool)
    for color in range(game.colors):
        pulse()
        answers = _answers(game, color)
        # A table's values after the item, with the colors still named as before it:
        # table[after_item][w, h] is table[successor[w, color], renamed[renaming[w, color], h]].
        after_item = (game.successor[:, color, None], renamed[game.renaming[:, color]])
        rise = _check_work_functions(game, color, answers, shortcuts, game.work[after_item])
        _check_upper(game, _best_answers(game, answers, rise, game.upper[after_item]))
        best = _best_answers(game, answers, rise, game.lower[after_item])
        is_forced |= _lacks_server(game, color) & (best >= game.lower)
    if not is_forced.all():
        raise FlawError("the lower potential is too high")


def _read_game(claim: Claim) -> ClaimedGame:
    def table(name: str) -> Integers:
        return np.asarray(claim[name]).astype(np.int64, casting="safe")  # it refuses fractions

    require_whole("colors", claim["colors"], 1)
    p, q = claimed_ratio(claim)
    holdings = [tuple(holding) for holding in claim["holdings"]]
    return ClaimedGame(
        rules=Rules.of(claim),
        p=p,
        q=q,
        colors=claim["colors"],
        holdings=holdings,
        column_of={holding: column for column, holding in enumerate(holdings)},
        orders=claim["orders"],
        work=table("work_functions"),
        upper=table("upper"),
        lower=table("lower"),
        successor=table("successor"),
        renaming=table("renaming"),
    )


def _check_sizes(game: ClaimedGame) -> None:
    """No number is so large that numpy overflows, and each table has an entry for each case."""
    extremes = [game.p, game.q]
    for table in (game.work, game.upper, game.lower):
        extremes += [int(table.min()), int(table.max())]
    if max(map(abs, extremes)) > LARGEST:
        raise FlawError("a number is too large")

    rows = len(game.work)
    for table in (game.work, game.upper, game.lower):
        if table.shape != (rows, len(game.holdings)):
            raise FlawError("the tables differ in size")
    for table, choices in ((game.successor, rows), (game.renaming, len(game.orders))):
        if table.shape != (rows, game.colors):
            raise FlawError("the tables differ in size")
        if table.min() < 0 or table.max() >= choices:
            raise FlawError("a successor or a renaming does not exist")


def _check_start(game: ClaimedGame) -> None:
    """The game starts with an empty holding, and with a work function that is 0 everywhere.

    That lets the optimum start in any holding for free, which changes its cost by a constant.
    """
    if game.work[0].any() or (0,) * game.colors not in game.column_of:
        raise FlawError("the start is missing")


def _check_holdings(game: ClaimedGame) -> None:
    """Each listed holding is legal, and stands once.

    None is missing either, or looking up the end of some change would fail.
    """
    if len(game.column_of) != len(game.holdings):
        raise FlawError("a holding is listed twice")
    for holding in game.holdings:
        if len(holding) != game.colors or not game.rules.allows(holding):
            raise FlawError(f"the holding {list(holding)} breaks the model")


def _renamed_columns(game: ClaimedGame) -> Integers:
    """Return, for each order of the colors and each holding, the column of the renamed holding."""
    table = []
    for order in game.orders:
        if sorted(order) != list(range(game.colors)):
            raise FlawError("a renaming is no permutation")
        renamed = (tuple(holding[color] for color in order) for holding in game.holdings)
        table.append([game.column_of[holding] for holding in renamed])
    return np.array(table)


def _early_operations(game: ClaimedGame) -> Iterator[Change]:
    for start, holding in enumerate(game.holdings):
        for cost, end in game.rules.early_operations(holding):
            yield Change(start, cost, game.column_of[end])


def _added_items(game: ClaimedGame) -> Iterator[Change]:
    """Yield each way to hold one item more. That never helps, so the optimum may do it for free."""
    for start, holding in enumerate(game.holdings):
        for color, value in enumerate(holding):
            fuller = replace(holding, color, value + 1)
            if value != SERVER and fuller in game.column_of:
                yield Change(start, 0, game.column_of[fuller])


def _answers(game: ClaimedGame, color: int) -> list[Change]:
    """Return the ways to take an item of `color`. Every holding has at least one."""
    return [
        Change(start, cost, game.column_of[end])
        for start, holding in enumerate(game.holdings)
        for cost, end in game.rules.answers(holding, color)
    ]


def _check_acting_early_is_no_escape(game: ClaimedGame, early: list[Change]) -> None:
    """No operation between items lowers the lower potential by more than q × its cost.

    So the lower bound holds for every policy, and not only for those that act on an overflow.
    """
    for start, cost, end in early:
        if (game.lower[:, start] - game.lower[:, end] > game.q * cost).any():
            raise FlawError("a policy could escape the lower potential by acting early")


def _check_work_functions(
    game: ClaimedGame, color: int, answers: list[Change], shortcuts: list[Change], claimed: Integers
) -> Integers:
    """The `claimed` work functions are those after an item of `color`. Return each one's rise."""
    after = np.full(game.work.shape, _UNREACHED, order="F")  # by columns, which is how it is used
    for start, cost, end in answers:
        after[:, end] = np.minimum(after[:, end], game.work[:, start] + cost)
    _apply_shortcuts(after, shortcuts)

    rise: Integers = after.min(axis=1, keepdims=True)
    if (claimed != after - rise).any():
        raise FlawError(f"a work function is wrong after color {color}")
    return rise


def _apply_shortcuts(costs: Integers, shortcuts: list[Change]) -> None:
    """Lower each cost to that of the cheapest way to its holding, by any number of shortcuts."""
    changed = True
    while changed:  # costs only fall, and no shortcut has a negative cost, so this ends
        before = costs.copy()
        for start, cost, end in shortcuts:
            costs[:, end] = np.minimum(costs[:, end], costs[:, start] + cost)
        changed = bool((costs != before).any())


def _best_answers(
    game: ClaimedGame, answers: list[Change], rise: Integers, potential: Integers
) -> Integers:
    """Return for each position the least, over its answers, of the gain plus the next potential."""
    best: Integers = np.full(game.work.shape, np.iinfo(np.int64).max, order="F")
    for start, cost, end in answers:
        best[:, start] = np.minimum(best[:, start], game.q * cost + potential[:, end])
    best -= game.p * rise
    return best


def _check_upper(game: ClaimedGame, best_answers: Integers) -> None:
    """In each position, some answer's gain plus the next potential is at most this potential."""
    too_low = (best_answers > game.upper).any(axis=0)
    if too_low.any():
        holding = game.holdings[too_low.argmax()]
        raise FlawError(f"the upper potential is too low at holding {list(holding)}")


def _lacks_server(game: ClaimedGame, color: int) -> NDArray[np.bool_]:
    """Return the holdings in which the adversary may pick `color`.

    A hit would gain at least the fall too, but a game of hits costs nothing and shows no ratio.
    Misses do: among any b + 1 of them, the policy must pay.
    """
    return np.array([holding[color] != SERVER for holding in game.holdings])
