"""The policy `best`, which plays the policy's side of the game that `ratio --best` solves."""

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import within
from grbm_sim.offline.game.holdings import SERVER, changed, holding_of
from grbm_sim.offline.game.strategies import Game, cached_solution
from grbm_sim.policies.policy import Policy, parameters


@parameters
class Best(Policy):
    """Attain the least ratio of any deterministic policy on a few `colors`, by default k + 2."""

    name = "best"

    colors: int | None = attrs.field(default=None, validator=within(1, whole=True))

    @property
    def _game(self) -> Game:
        """The solved game. It is looked up each time, so that no copy of a run holds its tables."""
        return cached_solution(self._machine.state.model, self.colors)

    def start(self) -> None:
        """Number the colors that are already in the buffer or have a server."""
        state = self._machine.state
        self._function = 0
        self._names: list[str | None] = [None] * self._game.colors
        for color in (*state.server_of, *state.buffer):
            self._number(color)

    def _number(self, color: str) -> int:
        """Return a color's number in the game, and give it a free one if it is new."""
        if color not in self._names:
            if None not in self._names:
                raise InputError(
                    f"policy best plays {len(self._names)} colors, and {quoted(color)} in step "
                    f"{self._machine.state.step} is one more. Raise it, as in best:colors=5."
                )
            self._names[self._names.index(None)] = color
        return self._names.index(color)

    def arrive(self, color: str, server: int | None) -> None:
        """Advance the game by one item."""
        number = self._number(color)
        self._before = self._function, self._names, number  # for `overflow`
        self._function, self._names = self._game.advance(self._function, self._names, number)

    def overflow(self) -> None:
        """Do the operation with which the game's strategy answers the last item."""
        function, names, number = self._before
        now = holding_of(self.view, names)
        without_last_item = changed(now, number, now[number] - 1)
        goal = self._game.answer(function, without_last_item, number)

        # The goal is one operation away: one color is served, and at most one loses its server.
        changes = [
            (name, old, new) for name, old, new in zip(names, now, goal, strict=True) if old != new
        ]
        color, target = next((name, new) for name, old, new in changes if name and old != SERVER)
        if target == SERVER:
            left = next((name for name, old, _ in changes if old == SERVER), None)
            self.move(color, self._machine.state.servers.index(left))  # None finds an unplaced one
        else:
            self.block(color)

    def __memory__(self) -> object:
        return self._function, self._names
