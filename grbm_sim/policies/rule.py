"""`Rule`, the base class of policies that pick one buffered color at each overflow."""

from collections.abc import Collection, Mapping
from typing import Any

import attrs

from grbm_sim.common.errors import IllegalOperationError, quoted
from grbm_sim.common.json_data import json_data
from grbm_sim.common.limits import one_of, within
from grbm_sim.model.problem import Model
from grbm_sim.model.view import View
from grbm_sim.policies.eviction import EVICTIONS
from grbm_sim.policies.policy import Policy, parameters
from grbm_sim.policies.structures.frequency import Frequencies

_HALF_LIFE_PER_SLOT = 8
_FIELDS_OF_OPERATIONS = {
    *("seq", "step", "time", "event", "cause", "crc"),
    *("color", "reason", "served", "server", "previous", "starts", "ends", "worker", "self"),
}


@parameters
class Rule(Policy):
    """A policy that picks a buffered color whenever the buffer overflows, and moves a server there.

    A subclass defines `choose`, and may define `logged_figures`. With no servers, the color gets a
    block operation. A run raises `PolicyError` if `choose` fails, or returns a color that is not in
    the buffer.

    Args:
        lazy: Only simulate the rule, and put off its operations until the buffer overflows.
        evict: The order that decides which server moves, once all are on a color: "lru", "fifo",
            "random", "marking", "lfu", "sieve", "arc", "lirs" or "s3fifo".
        admit: Do a block operation in place of the move if the color has lately been rarer than
            the one that the server would leave. It acts only at block cost 1.
        half_life: The steps in which an item's weight in its color's frequency halves.
            Default: 8(k + b).

    Example:
        >>> class Largest(grbm_sim.Rule):
        ...     def choose(self, view):
        ...         return max(view.buffer, key=view.buffer.get)
        >>> grbm_sim.run(list("abab"), buffer=2, policy=Largest(evict="fifo")).cost
        2
    """

    evict: str = attrs.field(default="lru", validator=one_of(*EVICTIONS))
    admit: bool = False
    half_life: float | None = attrs.field(default=None, validator=within(1e-3, 1e15))

    def choose(self, view: View) -> str:
        """Pick the color to serve.

        Args:
            view: The run as it is now.

        Returns:
            One of the colors in `view.buffer`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define choose(self, view)")

    def logged_figures(self, color: str) -> dict[str, Any]:
        """Return the figures that decided for a color. They go into the log, and `why` shows them.

        It is called just after `choose`, and only if someone listens. So it must change nothing.

        Args:
            color: The color that `choose` has returned.

        Returns:
            Numbers or short texts by name, such as a score. A name that the log uses
            itself, such as "color", becomes "own_color".
        """
        former = getattr(self, "_logged_figures", None)  # a rule may use the method's former name
        return former(color) if former else {}

    def _figures_for_log(self, color: str) -> dict[str, Any]:
        if not self._machine.listeners:
            return {}
        figures = self.logged_figures(color)
        if not isinstance(figures, Mapping):
            raise TypeError(f"logged_figures must return a dict, not {quoted(figures)}")
        loggable = {}
        for name, value in figures.items():
            # A name that an operation's line has already would hide that field.
            key = f"own_{name}" if name in _FIELDS_OF_OPERATIONS else str(name)
            loggable[key] = value if type(value) is int else json_data(value)
        return loggable

    def _server_for(self, color: str | None, allowed: Collection[int] | None) -> int:
        """Return the server to move to `color`, among the `allowed` ones. None allows all."""
        return self._eviction.choose_among(allowed, color)

    def _deserves_server(self, color: str, replaced: str) -> bool:
        """Decide, under `admit`, whether `color` takes the server of `replaced`."""
        return self._frequencies.level(color) >= self._frequencies.level(replaced)

    def _derived(self, model: Model) -> dict[str, Any]:
        return {"half_life": self.half_life or _HALF_LIFE_PER_SLOT * model.places}

    def _start(self) -> None:
        state = self._machine.state
        # Keeping a server where it is saves at most the one move that would bring it back. So a
        # block operation can pay only if it costs no more than a move.
        self._admits = self.admit and state.model.block_cost == 1
        self._counts_colors = self._admits or self.evict == "lfu"
        self._frequencies = Frequencies(self._derived(state.model)["half_life"])
        for item in state.buffered_items():
            self._frequencies.count(item.color, item.step)
        self._eviction = EVICTIONS[self.evict](self._machine, self._frequencies)
        self.start()

    def _arrive(self, color: str, server: int | None) -> None:
        if server is not None:
            self._eviction.took_item(server)
        if self._counts_colors:
            self._frequencies.count(color, self._machine.state.step)
        self.arrive(color, server)

    def _served(self, color: str, server: int | None) -> None:
        if server is not None:
            self._eviction.moved(server)
        self.served(color, server)

    def overflow(self) -> None:
        """Serve the color that `choose` returns."""
        color = self._ask_for_color()
        self._serve(color, None, self._figures_for_log(color))

    def serve_early(self, reason: str, colors: Collection[str], servers: Collection[int]) -> None:
        """Serve the oldest of `colors`, or for an idle server the one that `choose` returns."""
        if type(self).overflow is not Rule.overflow:  # it places its servers in a way of its own
            super().serve_early(reason, colors, servers)
        elif reason != "idle":
            self._serve(next(iter(colors)), servers, {})
        else:
            color = self._ask_for_color()
            self._serve(color, servers, self._figures_for_log(color))

    def _ask_for_color(self) -> str:
        buffer = self._machine.state.buffer
        color = self.choose(self._machine.view)
        if not isinstance(color, str) or color not in buffer:
            raise IllegalOperationError(f"it chose {quoted(color)}, which is not in the buffer")
        return buffer[color][0].color  # the same text, but never a subclass of str

    def _serve(self, color: str, allowed: Collection[int] | None, figures: dict[str, Any]) -> None:
        machine = self._machine
        state = self._machine.state
        if not state.servers:
            machine.order_block(color, "overflow", **figures)
            return
        server = self._server_for(color, allowed)
        replaced = state.servers[server]
        frequencies = self._frequencies
        if self._admits and replaced and not self._deserves_server(color, replaced):
            if machine.listeners:
                figures["rate"] = frequencies.rate(color, state.step)
                figures["rival_rate"] = frequencies.rate(replaced, state.step)
            machine.order_block(color, "admission", **figures)
        else:
            machine.order_move(color, server, "overflow", **figures)

    def _drain_color(self) -> str:
        """Return the oldest color, or under `idle_after` the one that the rule chooses."""
        state = self._machine.state
        by_rule = state.timing.idle_after is not None and not state.behavior.drains_oldest_first
        if by_rule and type(self).overflow is Rule.overflow:
            return self._ask_for_color()
        return super()._drain_color()

    def _drain_server(self) -> int:
        return self._eviction.choose()
