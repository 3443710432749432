"""The buffer as a SimPy resource."""

from collections.abc import Callable

import simpy
from simpy.core import BoundClass
from simpy.resources.base import BaseResource, Get, Put

from grbm_sim.engine.machine import Machine, Order
from grbm_sim.engine.servers import Servers
from grbm_sim.model.problem import Item
from grbm_sim.model.timed.queues import Queues


class Admission(Put["Buffer"]):
    """A request to put an item in. It waits while the buffer holds b + 1 items."""

    def __init__(self, buffer: "Buffer", item: Item) -> None:
        self.item = item
        Put.__init__(self, buffer)  # quicker than super()


class Service(Get["Buffer"]):
    """A request to take out all items of a color. Its value is the list of them."""

    def __init__(self, buffer: "Buffer", order: Order) -> None:
        self.order = order
        Get.__init__(self, buffer)


class Buffer(BaseResource[Admission, Service]):
    """The resource that the five processes share. Its contents are the machine's state."""

    put: Callable[[Item], Admission] = BoundClass(Admission)  # type: ignore[assignment]
    get: Callable[[Order], Service] = BoundClass(Service)  # type: ignore[assignment]

    def __init__(self, env: simpy.Environment, machine: Machine, servers: Servers) -> None:
        super().__init__(env, machine.state.model.buffer + 1)
        self.machine = machine
        self._servers = servers
        self._state = machine.state
        self._queues = machine.state.queues

    def _do_put(self, event: Admission) -> None:
        state = self._state
        if state.size < self._capacity:
            self.machine.admit(event.item)
            event.succeed()
            if self._queues is not None and event.item.color in state.server_of:
                self._pass_on(self._queues)

    def _do_get(self, event: Service) -> None:
        event.succeed(self.machine.carry_out(event.order))
        if self._queues is not None:
            self._pass_on(self._queues)

    def _pass_on(self, queues: Queues) -> None:
        """Give what has just left the buffer, or passed it as a hit, to its server."""
        assert queues.latest is not None
        self._servers.give(queues.latest)
