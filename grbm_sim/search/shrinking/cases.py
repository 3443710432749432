"""What `shrink` works on: an input with its model, and the order that says which is simpler."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import attrs

from grbm_sim.model.problem import Arrival, Model, plain
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.finding import short_name
from grbm_sim.workloads.workload import colors_of


class Entry(NamedTuple):
    """An `Arrival` that cannot change."""

    color: str
    time: float | None = None
    service_time: float | None = None


Entries = tuple[Entry, ...]


def entries_of(items: list[Any], service_time: float | None) -> Entries:
    """Return the items, so that all have a time or none has, and the same for service times."""
    given = [item if isinstance(item, Arrival) else Arrival(item) for item in items]
    now = None
    if any(item.time is not None for item in given):
        now = 0.0
    default_service = None
    if any(item.service_time is not None for item in given):
        default_service = service_time or 0.0

    entries = []
    for item, color in zip(given, colors_of(given), strict=True):
        if item.time is not None:
            now = plain(item.time)
        service = default_service if item.service_time is None else plain(item.service_time)
        entries.append(Entry(color, now, service))
    return tuple(entries)


def drop_times(entries: Entries) -> Entries:
    return tuple(Entry(entry.color) for entry in entries)


def repaint(entries: Entries, colors: Iterable[str]) -> Entries:
    """Return the entries with other colors, and the same times."""
    pairs = zip(entries, colors, strict=True)
    return tuple(Entry(color, entry.time, entry.service_time) for entry, color in pairs)


def rename_in_order(colors: list[str]) -> list[str]:
    """Call the first color a, the next new one b, and so on."""
    names = {color: short_name(number) for number, color in enumerate(dict.fromkeys(colors))}
    return [names[color] for color in colors]


@attrs.frozen
class Case:
    """An input, and the model that it runs in."""

    entries: Entries
    model: Model

    def colors(self) -> list[str]:
        return [entry.color for entry in self.entries]

    def items(self) -> list[Any]:
        """Return the input as `run` takes it: colors, or `Arrival` objects if it has times."""
        if self.entries[0] == Entry(self.entries[0].color):
            return self.colors()
        return [Arrival(*entry) for entry in self.entries]

    def in_scenario(self, scenario: Scenario) -> Scenario:
        return attrs.evolve(scenario, source=self.items(), **attrs.asdict(self.model))

    def simplicity(self) -> tuple[object, ...]:
        """Return the sort key that defines "simpler". Each kept case lowers it, so all ends."""
        colors = self.colors()
        first = self.entries[0]
        kinds_of_time = sum(time is not None for time in (first.time, first.service_time))
        return (
            len(colors),
            self.model.buffer,
            self.model.servers,
            kinds_of_time,
            first.time or 0,
            len(set(colors)),
            colors != rename_in_order(colors),
            [(len(color), color) for color in colors],
        )
