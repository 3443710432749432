"""Workloads made of workloads. Each part has its own random stream, and loses its times."""

from collections.abc import Callable, Iterator, Sequence

from grbm_sim.model.errors import InputError, quoted
from grbm_sim.model.limits import require_range
from grbm_sim.workloads.notation import sequence
from grbm_sim.workloads.workload import Context, Workload, colors_of, from_items

Part = Workload | str | Sequence[object]


def _combined(
    name: str,
    parts: Sequence[Part],
    produce: Callable[[Context, list[Workload]], Iterator[str]],
    detail: object = None,
) -> Workload:
    if isinstance(parts, str) or not isinstance(parts, Sequence) or not parts:
        raise InputError(f"{name} needs a list of parts, not {quoted(parts)}.")
    workloads = [
        part
        if isinstance(part, Workload)
        else sequence(part)
        if isinstance(part, str)
        else from_items(part)
        for part in parts
    ]
    return Workload(
        f"{name}:[{';'.join(workload.label for workload in workloads)}]",
        lambda context: produce(context, workloads),
        any(workload.adaptive for workload in workloads),
        tuple(file for workload in workloads for file in workload.files),
        repr(
            [
                name,
                detail,
                *(
                    w.recipe or (w.label if w is p else repr(p))
                    for w, p in zip(workloads, parts, strict=True)
                ),
            ]
        ),
    )


def _started(workload: Workload, context: Context) -> Iterator[str]:
    return colors_of(workload.produce(context.branch()))


def concat(parts: Sequence[Part]) -> Workload:
    """The `parts`, one after another."""

    def produce(context: Context, workloads: list[Workload]) -> Iterator[str]:
        for workload in workloads:
            yield from _started(workload, context)

    return _combined("concat", parts, produce)


def interleave(parts: Sequence[Part], random: bool = False) -> Workload:
    """An item of each of the `parts` in turn, or of a `random` one, until all have ended."""

    def produce(context: Context, workloads: list[Workload]) -> Iterator[str]:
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


def repeat(part: Part, times: int = 2) -> Workload:
    """The `part`, several `times`. A random part draws afresh each time."""
    require_range("times", times, 1, whole=True)

    def produce(context: Context, workloads: list[Workload]) -> Iterator[str]:
        for _ in range(times):
            colors = _started(workloads[0], context)
            if (first := next(colors, None)) is None:
                return
            yield first
            yield from colors

    return _combined("repeat", [part], produce, times)
