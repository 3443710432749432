"""The callback through which a long computation reports its progress."""

from collections.abc import Callable

# Told the work done, the work in all, and a few words on how it is going.
Progress = Callable[[float, float, str], object]


def quiet(done: float, total: float, status: str) -> None:
    """Report no progress."""


def parts(progress: Progress, count: int) -> list[Progress]:
    """Return a report for each of `count` equal parts of the work, which are done in turn."""

    def part(number: int) -> Progress:
        return lambda done, total, status: progress(number + done / (total or 1), count, status)

    if progress is quiet:
        return [quiet] * count
    return [part(number) for number in range(count)]
