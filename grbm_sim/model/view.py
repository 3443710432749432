"""A read-only view of a run's state, for users' policies, adversaries and scripts."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from grbm_sim.common.limits import require_range
from grbm_sim.model.problem import Model, as_color
from grbm_sim.model.state import State


@attrs.frozen(eq=False, repr=False)
class _PileSizes(Mapping[str, int]):
    _state: State

    def __getitem__(self, color: str) -> int:
        return len(self._state.buffer[color])

    # `Mapping` would derive the next two from `__getitem__`, but rules call them for every pile.

    def __contains__(self, color: object) -> bool:
        return color in self._state.buffer

    def get(self, key: str, default: Any = None) -> Any:
        pile = self._state.buffer.get(key)
        return default if pile is None else len(pile)

    def __iter__(self) -> Iterator[str]:
        return iter(self._state.buffer)

    def __reversed__(self) -> Iterator[str]:
        return reversed(self._state.buffer)

    def __len__(self) -> int:
        return len(self._state.buffer)

    def __repr__(self) -> str:
        return repr(dict(self))


@attrs.frozen(eq=False, repr=False)
class View:
    """A read-only view of a run, which always shows its present state.

    A rule's `choose` and an adaptive workload are given one. A policy, a `Simulation` and a
    `Station` have one as `view`. You never make one yourself.

    Example:
        >>> simulation = grbm_sim.Simulation(list("abab"), buffer=2, policy="oldest-first")
        >>> _ = simulation.step(3)
        >>> simulation.view
        View(step=3, cost=1, buffer={'b': 1}, servers=('a',))
    """

    _state: State

    @property
    def model(self) -> Model:
        """The run's `servers` (k), `buffer` (b) and `block_cost`."""
        return self._state.model

    @property
    def step(self) -> int:
        """How many items have arrived."""
        return self._state.step

    @property
    def cost(self) -> int:
        """The cost so far."""
        return self._state.cost

    @property
    def buffer(self) -> Mapping[str, int]:
        """Each buffered color's number of items. The color with the oldest item comes first."""
        return _PileSizes(self._state)

    @property
    def servers(self) -> tuple[str | None, ...]:
        """Each server's color, or None while it is unplaced."""
        return tuple(self._state.servers)

    def has_server(self, color: str) -> bool:
        """Tell whether an item of `color` would be served at once."""
        return color in self._state.server_of

    def arrivals(self, color: str) -> tuple[int, ...]:
        """Return the steps at which the buffered items of `color` came, oldest first."""
        return tuple([item.step for item in self._state.buffer.get(color, ())])  # a list is quicker

    def move_time(self, color: str, server: int) -> float:
        """Return how long `server` would take to move from where it is to `color`.

        Args:
            color: Any color, buffered or not.
            server: A server's number, from 0.

        Returns:
            The time under `move_time` and `move_times`, or 0 if the server is on `color`.

        Raises:
            InputError: There is no such server, or a table of pairs lacks this one and the run has
                no `move_time`.
        """
        state = self._state
        color = as_color(color)
        require_range("the server", server, 0, len(state.servers) - 1, whole=True)
        origin = state.servers[server]
        if origin == color:
            return 0.0
        return state.timing.time_to_move(origin, color)

    def __repr__(self) -> str:
        fields = ("step", "cost", "buffer", "servers")
        return f"View({', '.join(f'{name}={getattr(self, name)}' for name in fields)})"
