"""The rule `least-setup`, which looks at how long each move would take."""

import itertools
import math
from collections.abc import Collection, Iterable

from grbm_sim.model.timed.move_times import PairTimes
from grbm_sim.model.view import View
from grbm_sim.policies.policy import parameters
from grbm_sim.policies.rules.square_root import SquareRoot

# tests/benchmarks/changeovers.py compares these constants with others, on made-up inputs.
_POWER = 3.0  # how much a move's time weighs against a color's urgency
_CHARGE = 4.0  # leaving a color is charged this many mean moves, times its share of the arrivals
_FLOOR = 0.1  # added to each time, so that a move which takes none still has a price
_SERVERS_TRIED = 8  # the first few in the eviction order


@parameters
class LeastSetup(SquareRoot):
    """Serve as `square-root` does, but prefer moves that take little time.

    A color's urgency under `square-root` is divided by a power of the move's time, to which a
    charge is added for leaving a frequent color. The drain takes the shortest move first.
    """

    name = "least-setup"

    admit: bool = False

    def start(self) -> None:
        """Find the mean move time, against which each move is measured."""
        super().start()
        table = self._machine.state.timing.move_times or {}
        times = [self._machine.state.timing.move_time or 0.0]
        if isinstance(table, PairTimes):
            times = [time for row in table.values() for time in row.values()]
        elif table:
            times = list(table.values())
        self._usual_time = math.fsum(times) / len(times) or 1.0
        self._allowed: Collection[int] | None = None  # the servers that early service allows

    def _time(self, color: str, server: int) -> float:
        """Return a move's time over the mean one, rounded so that no unit of time breaks a tie."""
        return round(self.view.move_time(color, server) / self._usual_time, 9)

    def _servers(self, allowed: Collection[int] | None) -> list[int]:
        """Return the servers that are worth trying. An unplaced one is always taken first."""
        first = self._eviction.choose_among(allowed)
        if self._machine.state.servers[first] is None:
            return [first]
        others = (s for s in self._eviction if s != first and (allowed is None or s in allowed))
        return [first, *itertools.islice(others, _SERVERS_TRIED - 1)]

    def _charge(self, server: int) -> float:
        """Return the charge for leaving the server's color, which grows with that color's share."""
        state = self._machine.state
        frequencies = self._frequencies
        color = state.servers[server]
        if color is None:
            return 0.0
        all_rates = 1 - 0.5 ** ((state.step + 1) / frequencies.half_life)
        return _CHARGE * min(1.0, frequencies.rate(color, state.step) / all_rates)

    def _best_move(
        self, colors: Iterable[str], allowed: Collection[int] | None
    ) -> tuple[str, int, float]:
        """Return the color, the server and the score of the best move."""
        charges = [(server, _FLOOR + self._charge(server)) for server in self._servers(allowed)]
        best = ("", 0, -math.inf)
        for color in colors:
            price, server = min((self._time(color, s) + charge, s) for s, charge in charges)
            score = self._urgency(color) - _POWER * math.log2(price)
            if score > best[-1]:
                best = color, server, score
        return best

    def choose(self, view: View) -> str:
        """Return the color of the move with the best score."""
        if not view.model.servers:
            return super().choose(view)
        color, _, _ = self._best_move(view.buffer, self._allowed)
        return color

    def serve_early(self, reason: str, colors: Collection[str], servers: Collection[int]) -> None:
        """Serve early as any rule does, but score only the moves of `servers`."""
        self._allowed = servers
        super().serve_early(reason, colors, servers)
        self._allowed = None

    def _server_for(self, color: str | None, allowed: Collection[int] | None) -> int:
        if not color:
            return super()._server_for(None, allowed)
        _, server, _ = self._best_move([color], allowed)
        return server

    def _drain(self) -> None:
        machine = self._machine
        if not machine.state.servers:
            super()._drain()
            return
        moves = itertools.product(machine.state.buffer, self._servers(None))
        color, server = min(moves, key=lambda move: self._time(*move))
        machine.order_move(color, server, "drain")
