"""Random workloads. Colors are named `prefix` and a number from 0."""

import bisect
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from grbm_sim.model.errors import InputError
from grbm_sim.workloads.workload import Context, generator

_BATCH = 1024  # always drawn whole, so that a shorter sequence is a prefix of a longer one


def _drawn(batch: Callable[[], Any]) -> Iterator[Any]:
    while True:
        yield from batch().tolist()


def _named(numbers: Iterator[int], items: int, prefix: str) -> Iterator[str]:
    return (f"{prefix}{number}" for _, number in zip(range(items), numbers, strict=False))


def _uniform_numbers(context: Context, colors: int) -> Iterator[int]:
    return _drawn(lambda: context.rng.integers(colors, size=_BATCH))


@generator()
def uniform(
    context: Context, items: int = 1000, colors: int = 10, prefix: str = "c"
) -> Iterator[str]:
    """Each item's color is drawn uniformly."""
    return _named(_uniform_numbers(context, colors), items, prefix)


@generator()
def zipf(
    context: Context, items: int = 1000, colors: int = 100, exponent: float = 1.0, prefix: str = "c"
) -> Iterator[str]:
    """Color i has a probability proportional to 1 / (i + 1)^exponent."""
    bounds = np.cumsum(np.arange(1, colors + 1, dtype=float) ** -exponent)
    numbers = _drawn(lambda: bounds.searchsorted(context.rng.random(_BATCH) * bounds[-1]))
    return _named(numbers, items, prefix)


@generator()
def bursts(
    context: Context, items: int = 1000, colors: int = 10, length: float = 8.0, prefix: str = "c"
) -> Iterator[str]:
    """Bursts of one uniformly drawn color, geometric in length with the mean `length`."""
    lengths = _drawn(lambda: context.rng.geometric(1 / length, size=_BATCH))
    runs = map(itertools.repeat, _uniform_numbers(context, colors), lengths)
    return _named(itertools.chain.from_iterable(runs), items, prefix)


@generator()
def drift(
    context: Context,
    items: int = 1000,
    colors: int = 100,
    hot: int = 5,
    share: float = 0.9,
    every: int = 100,
    prefix: str = "c",
) -> Iterator[str]:
    """A `share` of items come from `hot` colors, a set that slides one color on `every` items."""
    if hot > colors:
        raise InputError(f"drift: hot ({hot}) cannot be more than colors ({colors}).")
    draws = _drawn(lambda: context.rng.random((_BATCH, 2)))
    numbers = (
        (index // every + int(which * hot)) % colors if kind < share else int(which * colors)
        for index, (kind, which) in enumerate(draws)
    )
    return _named(numbers, items, prefix)


@generator()
def markov(
    context: Context,
    items: int = 1000,
    colors: int = 10,
    stay: float = 0.7,
    matrix: Sequence[Sequence[float]] | None = None,
    prefix: str = "c",
) -> Iterator[str]:
    """A chain that stays with probability `stay`, or else jumps; or one that follows `matrix`."""
    rows = None if matrix is None else _cumulative_rows(matrix)

    def walk() -> Iterator[int]:
        color = 0
        for chance, which in _drawn(lambda: context.rng.random((_BATCH, 2))):
            yield color
            if rows is not None:
                color = bisect.bisect_right(rows[color], chance * rows[color][-1])
            elif chance >= stay:
                color = (color + 1 + int(which * (colors - 1))) % colors

    return _named(walk(), items, prefix)


def _cumulative_rows(matrix: Sequence[Sequence[float]]) -> list[list[float]]:
    try:
        array = np.array(matrix, dtype=float)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        raise InputError("markov: matrix must be square, as in [[0.9;0.1];[0.5;0.5]].")
    for number, row in enumerate(array, 1):
        if not (row.min() >= 0 and abs(row.sum() - 1) <= 1e-6):
            raise InputError(f"markov: row {number} of matrix must be probabilities that sum to 1.")
    return [row.tolist() for row in array.cumsum(axis=1)]
