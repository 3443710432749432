"""`generate`: any source, written out as a trace."""

import io
import itertools
import os
import re
from collections.abc import Callable, Iterator
from typing import Any, Unpack

import attrs
import orjson

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.own_modules import one_call
from grbm_sim.files.output import is_terminal, refuse_overwrite, write_file
from grbm_sim.files.paths import PathLike, content_suffix
from grbm_sim.files.safe_csv import csv_lines
from grbm_sim.files.safe_text import safe
from grbm_sim.model.timed.timing import TIMING_OPTIONS
from grbm_sim.runner.simulation import played
from grbm_sim.scenario.idle_options import idle_option_warnings, refuse_conditions
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Options
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.scenario.sources import make_workload
from grbm_sim.traces.options import TraceOptions
from grbm_sim.workloads.workload import colors_of

_BATCH = 4096
_NEEDS_QUOTES = re.compile(r"^#|[;|\t]")
_NOT_WRITTEN = (".xlsx", ".xls", ".parquet", ".npy", ".npz", ".zip", ".tar", ".tgz", ".lis")


@attrs.define
class Generated:
    """What `generate` wrote.

    Attributes:
        output: The file's name, or `-` for standard output.
        items: How many items were written.
        warnings: What the user should know about the source or the file.

    Example:
        >>> grbm_sim.generate(["a", "b"], "two.txt").as_dict()
        {'output': 'two.txt', 'items': 2, 'warnings': []}
    """

    output: str
    items: int = 0
    warnings: list[str] = attrs.Factory(list)

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as `--json` prints them."""
        return attrs.asdict(self)


@lists_options(without=("expect", "check"))
@one_call()
def generate(
    source: AnySource, output: PathLike, *, force: bool = False, **options: Unpack[Options]
) -> Generated:
    """Write the colors that a run of `source` would get to a trace file.

    Args:
        source: Anything that `run` takes.
        output: The file, or `-` for standard output. A name that ends in .csv, .tsv, .jsonl or
            .json gives that format, and any other one color a line. A further .gz, .bz2, .xz or
            .zst compresses it.
        force: Whether to overwrite a file that exists.
        **options: The options of `run`, such as `seed` or `column`.

    Returns:
        The file's name, the number of items and any warnings.

    Raises:
        InputError: The source or an option cannot be used, or there are no items.
        GrbmError: The file exists, or cannot be written.

    Example:
        >>> grbm_sim.generate("(a b)*3", "trace.csv").items
        6
    """
    refuse_conditions("generate", options)
    scenario = resolve(source, options)
    refuse_overwrite(output, force, scenario.workload().files)
    suffix = content_suffix(output)
    if suffix in _NOT_WRITTEN:
        raise InputError(f"generate writes no {suffix}. Name a .txt, .csv, .jsonl or .json file.")
    generated = Generated(str(output))
    if not scenario.workload().adaptive:
        reason = "only colors are written, and this source does not look at a run"
        idle = ("policy", "block_cost", *TIMING_OPTIONS)
        generated.warnings += idle_option_warnings(options, idle, reason)
    if suffix == ".toml":
        generated.warnings.append(f"{output} has a scenario's name, but holds a trace. Rename it.")
    colors = colors_of(played(scenario, generated.warnings))
    write_file(output, _encode(colors, output, generated), force)
    return generated


def _encode(colors: Iterator[str], output: PathLike, generated: Generated) -> Iterator[bytes]:
    """Yield a file's content in pieces. `generated` gets the count of items, and any warning."""
    suffix = content_suffix(output)
    form = _FORMS.get(suffix, _LINES)
    for_terminal = is_terminal(output)
    while batch := list(itertools.islice(colors, _BATCH)):
        piece = form.spell(list(map(safe, batch)) if for_terminal else batch)
        if generated.items == 0:
            piece = form.start + piece.removeprefix(form.separator)
            if os.fspath(output) != "-" and not _reads_back(piece + form.end, suffix, batch):
                cure = "name a .jsonl file" if form.start else "read it with --format text"
                generated.warnings.append(f"{output} does not read back as these colors: {cure}.")
        generated.items += len(batch)
        yield piece
    if generated.items == 0:
        raise InputError("the input is empty: it has no items.")
    yield form.end


def _reads_back(content: bytes, suffix: str, colors: list[str]) -> bool:
    file: Any = io.BytesIO(content)
    file.name = f"written{suffix}"
    try:
        return list(make_workload(file, TraceOptions()).colors()) == colors
    except InputError:
        return False


def _spell_lines(colors: list[str]) -> bytes:
    text = "\n".join(colors) + "\n"
    if text.count("\n") != len(colors) or "\r" in text:
        broken = next(color for color in colors if "\n" in color or "\r" in color)
        raise InputError(
            f"the color {quoted(broken)} has a line break, so it fits no line. Name a .jsonl file."
        )
    return text.encode()


def _spell_cells(colors: list[str]) -> bytes:
    """Return CSV rows. A color is quoted if it could be taken for a comment or for two cells."""
    return b"".join(
        csv_lines(([color] for color in run), quote_all=risky)
        for risky, run in itertools.groupby(colors, lambda color: bool(_NEEDS_QUOTES.search(color)))
    )


def _spell_objects(colors: list[str]) -> bytes:
    return b"".join(b'{"color": %b}\n' % orjson.dumps(color) for color in colors)


def _spell_members(colors: list[str]) -> bytes:
    return b"".join(b",\n" + orjson.dumps(color) for color in colors)


@attrs.frozen
class _Form:
    """A format. `spell` puts `separator` before each color, and the file's first goes without."""

    spell: Callable[[list[str]], bytes]
    start: bytes = b""
    separator: bytes = b""
    end: bytes = b""


_LINES = _Form(_spell_lines)
_FORMS = {
    **dict.fromkeys((".csv", ".tsv"), _Form(_spell_cells, start=csv_lines([["color"]]))),
    **dict.fromkeys((".jsonl", ".ndjson"), _Form(_spell_objects)),
    ".json": _Form(_spell_members, start=b"[", separator=b",", end=b"\n]\n"),
}
