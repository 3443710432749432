"""Generators of random items. Colors are named `prefix` and a number from 0."""

import bisect
import functools
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from grbm_sim.common.errors import InputError
from grbm_sim.workloads.workload import Context, generator

_BATCH = 1024  # always drawn whole, so that a shorter sequence is a prefix of a longer one


def _drawn(batch: Callable[[], Any]) -> Iterator[Any]:
    return itertools.chain.from_iterable(batch().tolist() for _ in itertools.count())


def _named(numbers: Iterator[int], items: int, prefix: str) -> Iterator[str]:
    name = functools.lru_cache(_BATCH)(lambda number: f"{prefix}{number}")
    return map(name, itertools.islice(numbers, min(items, sys.maxsize)))


def _uniform_numbers(context: Context, colors: int) -> Iterator[int]:
    return _drawn(lambda: context.rng.integers(colors, size=_BATCH))


@generator()
def uniform(
    context: Context, items: int = 1000, colors: int = 10, prefix: str = "c"
) -> Iterator[str]:
    """Draw each item's color at random, with all colors equally likely.

    Args:
        items: How many items.
        colors: How many colors.
        prefix: The start of each color's name, which a number from 0 follows.

    Returns:
        A workload, to be given to `run` as its source. The run's `seed` decides the items.

    Raises:
        InputError: An argument is out of range.

    Example:
        >>> grbm_sim.run(grbm_sim.uniform(items=100, colors=3), policy="most-common").colors
        3
    """
    return _named(_uniform_numbers(context, colors), items, prefix)


@generator()
def zipf(
    context: Context, items: int = 1000, colors: int = 100, exponent: float = 1.0, prefix: str = "c"
) -> Iterator[str]:
    """Draw colors by Zipf's law: a few are frequent, and most are rare.

    Args:
        items: How many items.
        colors: How many colors.
        exponent: Color i has a probability proportional to 1 / (i + 1)^exponent.
        prefix: The start of each color's name, which a number from 0 follows.

    Returns:
        A workload, to be given to `run` as its source. The run's `seed` decides the items.

    Raises:
        InputError: An argument is out of range.

    Example:
        >>> colors = list(grbm_sim.zipf(items=200, exponent=2).colors(seed=1))
        >>> max(colors, key=colors.count)
        'c0'
    """
    bounds = np.cumsum(np.arange(1, colors + 1, dtype=float) ** -exponent)
    numbers = _drawn(lambda: bounds.searchsorted(context.rng.random(_BATCH) * bounds[-1]))
    return _named(numbers, items, prefix)


@generator()
def bursts(
    context: Context, items: int = 1000, colors: int = 10, length: float = 8.0, prefix: str = "c"
) -> Iterator[str]:
    """Draw bursts: runs of items of one random color, of random length.

    Args:
        items: How many items.
        colors: How many colors. Each is equally likely to be that of a burst.
        length: The mean length of a burst. Lengths have a geometric distribution.
        prefix: The start of each color's name, which a number from 0 follows.

    Returns:
        A workload, to be given to `run` as its source. The run's `seed` decides the items.

    Raises:
        InputError: An argument is out of range.

    Example:
        >>> grbm_sim.run(grbm_sim.bursts(items=50, length=10), policy="most-common").items
        50
    """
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
    """Draw most items from a few frequent colors, which slowly change.

    Args:
        items: How many items.
        colors: How many colors.
        hot: How many colors are frequent at any time. It cannot be more than `colors`.
        share: The share of the items that is drawn from those. The rest are drawn from all colors.
        every: After this many items, one color stops being frequent and the next one starts.
        prefix: The start of each color's name, which a number from 0 follows.

    Returns:
        A workload, to be given to `run` as its source. The run's `seed` decides the items.

    Raises:
        InputError: An argument is out of range.

    Example:
        >>> list(grbm_sim.drift(items=4, hot=1, share=1, every=2).colors())
        ['c0', 'c0', 'c1', 'c1']
    """
    if hot > colors:
        raise InputError(f"drift: hot ({hot}) cannot be more than colors ({colors}).")

    def draw_numbers() -> Iterator[int]:
        draws = _drawn(lambda: context.rng.random((_BATCH, 2)))
        for index, (chance, which) in enumerate(draws):
            if chance < share:
                first_hot = index // every
                yield (first_hot + int(which * hot)) % colors
            else:
                yield int(which * colors)

    return _named(draw_numbers(), items, prefix)


@generator()
def markov(
    context: Context,
    items: int = 1000,
    colors: int = 10,
    stay: float = 0.7,
    matrix: Sequence[Sequence[float]] | None = None,
    prefix: str = "c",
) -> Iterator[str]:
    """Draw colors from a Markov chain, in which each color depends on the one before.

    Args:
        items: How many items. The first has color 0.
        colors: How many colors.
        stay: The probability that a color repeats. Otherwise any other is equally likely.
        matrix: Row i has the probability of each color after color i. If it is given, it replaces
            `colors` and `stay`.
        prefix: The start of each color's name, which a number from 0 follows.

    Returns:
        A workload, to be given to `run` as its source. The run's `seed` decides the items.

    Raises:
        InputError: An argument is out of range.

    Example:
        >>> list(grbm_sim.markov(items=3, matrix=[[0, 1], [1, 0]]).colors())
        ['c0', 'c1', 'c0']
    """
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
