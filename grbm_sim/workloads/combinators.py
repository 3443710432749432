"""Workloads that combine others. Each part has its own random stream, and loses its times."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import require_range
from grbm_sim.workloads.workload import Context, Workload, colors_of


def _combined(
    name: str,
    parts: Sequence[Workload],
    produce: Callable[[Context, Sequence[Workload]], Iterator[str]],
    detail: object = None,
    times: int = 1,
) -> Workload:
    """Return a workload that gives every item of each part, as many `times`."""
    if not parts:
        raise InputError(f"{name} needs a list of parts, not [].")

    def reread(options: Any) -> Workload:
        if options.time_column is not None or options.service_column is not None:
            raise InputError(
                f"{name} keeps no times. To read several files as one timed trace, give them as "
                "several SOURCEs, or as a list of Paths."
            )
        others = [part.reread(options) if part.reread else part for part in parts]
        return _combined(name, others, produce, detail, times)

    return Workload(
        f"{name}:[{';'.join(part.label for part in parts)}]",
        lambda context: produce(context, parts),
        adaptive=any(part.adaptive for part in parts),
        files=tuple(file for part in parts for file in part.files),
        recipe=lambda: repr([name, detail, *(part.recipe or part.label for part in parts)]),
        once=any(part.once for part in parts),
        reread=reread if any(part.reread for part in parts) else None,
        known_length=lambda model: int(times) * sum(part.known_length(model) for part in parts),
    )


def _started(workload: Workload, context: Context) -> Iterator[str]:
    return colors_of(workload.produce(context.branch()))


def concat(parts: Sequence[Workload]) -> Workload:
    """Give the items of the `parts`, one part after another."""

    def produce(context: Context, workloads: Sequence[Workload]) -> Iterator[str]:
        for workload in workloads:
            yield from _started(workload, context)

    return _combined("concat", parts, produce)


def interleave(parts: Sequence[Workload], random: bool = False) -> Workload:
    """Take an item from each of the `parts` in turn, or from a `random` one, until all end."""

    def produce(context: Context, workloads: Sequence[Workload]) -> Iterator[str]:
        running, turn = [_started(workload, context) for workload in workloads], 0
        while running:
            turn = int(context.rng.random() * len(running)) if random else turn % len(running)
            color = next(running[turn], None)
            if color is None:
                del running[turn]
            else:
                yield color
                turn += 1

    return _combined("interleave", parts, produce, random)


def repeat(part: Workload, times: int = 2) -> Workload:
    """Repeat a `part` several `times`. A random part draws new items each time."""
    require_range("times", times, 1, whole=True)

    def produce(context: Context, workloads: Sequence[Workload]) -> Iterator[str]:
        kept = list(_started(workloads[0], context)) if workloads[0].once else None
        for _ in range(times):
            colors = _started(workloads[0], context) if kept is None else iter(kept)
            if (first := next(colors, None)) is None:
                return
            yield first
            yield from colors

    return _combined("repeat", [part], produce, detail=times, times=times)
