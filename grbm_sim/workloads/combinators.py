"""Workloads that combine others. Each part has its own random stream, and loses its times."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import require_range
from grbm_sim.workloads.workload import Context, Workload, colors_of


def _combine(
    name: str,
    parts: Sequence[Workload],
    produce: Callable[[Context, Sequence[Workload]], Iterator[str]],
    *,
    detail: object = None,
    times: int = 1,
) -> Workload:
    """Return a workload that gives every item of each part, as many `times`."""
    if not parts:
        raise InputError(f"{name} needs a list of parts, not [].")

    def reread(options: Any) -> Workload:
        others = _reread_parts(name, parts, options)
        return _combine(name, others, produce, detail=detail, times=times)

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


def _reread_parts(name: str, parts: Sequence[Workload], options: Any) -> list[Workload]:
    """Return the parts, with other trace options for those that take any."""
    if options.time_column is not None or options.service_column is not None:
        raise InputError(
            f"{name} keeps no times. To read several files as one timed trace, give them as "
            "several SOURCEs, or as a list of Paths."
        )
    return [part.reread(options) if part.reread else part for part in parts]


def _start(workload: Workload, context: Context) -> Iterator[str]:
    return colors_of(workload.produce(context.branch()))


def concat(parts: Sequence[Workload]) -> Workload:
    """Give the items of the `parts`, one part after another."""

    def produce(context: Context, workloads: Sequence[Workload]) -> Iterator[str]:
        for workload in workloads:
            yield from _start(workload, context)

    return _combine("concat", parts, produce)


def interleave(parts: Sequence[Workload], random: bool = False) -> Workload:
    """Take an item from each of the `parts` in turn, or from a `random` one, until all end."""

    def produce(context: Context, workloads: Sequence[Workload]) -> Iterator[str]:
        running = [_start(workload, context) for workload in workloads]
        turn = 0
        while running:
            if random:
                turn = int(context.rng.random() * len(running))
            else:
                turn %= len(running)
            color = next(running[turn], None)
            if color is None:
                del running[turn]
            else:
                yield color
                turn += 1

    return _combine("interleave", parts, produce, detail=random)


def repeat(part: Workload, times: int = 2) -> Workload:
    """Repeat a `part` several `times`. A random part draws new items each time."""
    require_range("times", times, 1, whole=True)

    def produce(context: Context, workloads: Sequence[Workload]) -> Iterator[str]:
        (workload,) = workloads
        kept = None  # the items of a part that can be read only once
        if workload.once:
            kept = list(_start(workload, context))
        for _ in range(times):
            colors = _start(workload, context) if kept is None else iter(kept)
            first = next(colors, None)
            if first is None:
                return  # or a huge `times` would spin on an empty part
            yield first
            yield from colors

    return _combine("repeat", [part], produce, detail=times, times=times)
