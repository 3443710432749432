"""`concat`, `interleave` and `repeat` for Python callers, whose parts may be any source."""

import os
from collections.abc import Sequence
from pathlib import Path

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.scenario.sources import COMPUTED_COUNT, DATA_FILE, Source, is_file, make_workload
from grbm_sim.scenario.specs import spec_name
from grbm_sim.traces.options import TraceOptions
from grbm_sim.workloads import combinators
from grbm_sim.workloads.notation import sequence
from grbm_sim.workloads.registry import GENERATORS
from grbm_sim.workloads.workload import Workload


def concat(parts: Sequence[Source]) -> Workload:
    """Join sources one after another.

    Args:
        parts: Lists of colors, files, data frames, generators or specs. A text that names no
            file or generator is read as a sequence, as in `"a*3 b"`. The parts lose their times.

    Returns:
        A source to pass to `run` or any other function that takes one.

    Raises:
        InputError: `parts` is no list or is empty, or a part cannot be used.

    Example:
        >>> list(grbm_sim.concat(["a*2", ["b", "c"]]).colors())
        ['a', 'a', 'b', 'c']
    """
    return combinators.concat(_convert_parts("concat", parts))


def interleave(parts: Sequence[Source], random: bool = False) -> Workload:
    """Mix sources by taking one item from each in turn, until all have ended.

    Args:
        parts: The sources, as for `concat`.
        random: Take each item from a part chosen at random, by the run's seed.

    Returns:
        A source to pass to `run` or any other function that takes one.

    Raises:
        InputError: `parts` is no list or is empty, or a part cannot be used.

    Example:
        >>> list(grbm_sim.interleave(["a*3", "b"]).colors())
        ['a', 'b', 'a', 'a']
    """
    return combinators.interleave(_convert_parts("interleave", parts), random)


def repeat(part: Source, times: int = 2) -> Workload:
    """Repeat a source. One that is random draws new items each time.

    Args:
        part: The source, like a part of `concat`.
        times: How often it is played in all.

    Returns:
        A source to pass to `run` or any other function that takes one.

    Raises:
        InputError: `times` is not a whole number from 1 up, or the part cannot be used.

    Example:
        >>> list(grbm_sim.repeat(["a", "b"], times=2).colors())
        ['a', 'b', 'a', 'b']
    """
    return combinators.repeat(_convert_part(part), times)


def _convert_parts(name: str, parts: Sequence[Source]) -> list[Workload]:
    if isinstance(parts, str) or not isinstance(parts, Sequence):
        raise InputError(f"{name} needs a list of parts, not {quoted(parts)}.")
    return list(map(_convert_part, parts))


def _convert_part(part: Source) -> Workload:
    if isinstance(part, str) and not _names_a_source(part):
        return sequence(part)
    # The result may be run later, or by a worker, in another folder.
    workload = make_workload(part, TraceOptions(), Path.cwd())
    if isinstance(part, str | os.PathLike):
        return attrs.evolve(workload, label=os.fspath(part))
    if isinstance(part, tuple | range) and not workload.files:
        return attrs.evolve(workload, recipe=lambda: repr(part))  # a sweep's run IDs rely on it
    return workload


def _names_a_source(text: str) -> bool:
    """Tell whether a text is meant as a spec or a file, even a missing one, and not as notation."""
    name = spec_name(text)
    if ".py::" in name or (name in GENERATORS and "=" in text):
        return True
    if is_file(Path(text)):
        return True
    if COMPUTED_COUNT.search(text):
        return False
    folder = os.path.dirname(text)
    starts_with_folder = bool(folder.strip("/")) and os.path.isdir(folder)
    return starts_with_folder or DATA_FILE.fullmatch(text) is not None
