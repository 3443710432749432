"""Scenario files: reading and writing their TOML."""

import itertools
import os
import re
import textwrap
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import orjson

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import MAX_NESTING, MAX_SCENARIO_BYTES
from grbm_sim.files.chunks import read_chunks
from grbm_sim.files.output import write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.model.problem import Arrival
from grbm_sim.model.timed.timing import LATEST_VERSION, Timing
from grbm_sim.scenario.scenario import Scenario, move_times_values
from grbm_sim.scenario.specs import SCRIPT_FILE
from grbm_sim.traces.notes import Notes
from grbm_sim.traces.open_trace import OpenTrace
from grbm_sim.traces.options import TraceOptions
from grbm_sim.traces.text.decoding import decoded
from grbm_sim.workloads.notation import is_plain as is_plain_notation
from grbm_sim.workloads.notation import sequence, spell
from grbm_sim.workloads.workload import Workload, colors_of

VERSION = max(4, LATEST_VERSION)
NEEDS_SPEC = (
    "a scenario file names its policy by a spec, and cannot hold a Python object. Put the policy "
    "in a file, and give it as 'file.py::Name' or 'file.py::Name:key=value'."
)
_TIMES = {"times": "time", "service_times": "service_time"}  # a key, and its field of `Arrival`


def load(path: PathLike) -> Scenario:
    """Read a scenario file. Raises `InputError` with the file and, where there is one, the line."""
    lines = _read_lines(path)
    try:
        return _build_scenario(tomllib.loads("\n".join(lines)), Path(path))
    except RecursionError:
        raise InputError(f"{path}: it nests deeper than the limit of {MAX_NESTING}.") from None
    except InputError as error:
        raise InputError(f"{path}{_find_line(str(error), lines)}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


def _find_line(message: str, lines: list[str]) -> str:
    """Return ", line N" for the key that a message is about, or nothing if no line has it."""
    key = ""
    if message.startswith("in the condition"):
        key = "expect"
    elif named := re.match(r"(?:there is no key ')?([\w-]+)", message):
        key = named[1]  # a message about a value begins with its key, or quotes it first
    assignment = re.compile(rf"\s*\[?\"?{re.escape(key)}\"?\s*[=\]]")
    for number, line in enumerate(lines, 1):
        if assignment.match(line):
            return f", line {number}"
    return ""


def _read_lines(path: PathLike) -> list[str]:
    content = b""
    for chunk in read_chunks(path):
        content += chunk
        if len(content) > MAX_SCENARIO_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_SCENARIO_BYTES:,} bytes.")
    source = OpenTrace(os.fspath(path), TraceOptions(), Notes())
    lines = "".join(decoded(source, content, [content])).split("\n")
    if source.notes.warnings and any(not line.partition("#")[0].isascii() for line in lines):
        raise InputError(f"{path}: this is not UTF-8, which TOML must be. Save it as UTF-8.")
    return lines


def _build_scenario(document: dict[str, Any], path: Path) -> Scenario:
    version = document.get("format_version", VERSION)
    if type(version) is int and version > VERSION:
        raise InputError(f"format_version {version} is newer than {VERSION}. Upgrade grbm-sim.")
    from grbm_sim.scenario.schema import flat_values  # cattrs takes 30 ms to import

    values = flat_values(document)
    values["source"] = _take_source(values)
    if isinstance(values.get("expect"), list):
        values["expect"] = [str(condition) for condition in values["expect"]]
    values["sweep"] = _flatten_axes(values.get("sweep", {}))
    values["names_policy"] = "policy" in values

    folder = path.parent
    if "move_times" in values:
        values |= move_times_values(values["move_times"], folder)
    tables = values["sweep"].get("move_times", [])
    for place, table in enumerate(tables):
        if isinstance(table, str):
            tables[place] = str(folder / table)
    return Scenario(**values, name=path.stem, file=path, source_folder=folder, policy_folder=folder)


def _take_source(values: dict[str, Any]) -> Any:
    """Remove the keys that give the items from `values`, and return the source that they make."""
    if ("source" in values) == ("sequence" in values):
        raise InputError("a scenario needs a [workload] with either a source or a sequence.")
    times = {key: values.pop(key) for key in _TIMES if key in values}

    if "source" in values:
        if times:
            raise InputError(f"{min(times)} go with a sequence. A trace has its times in a column.")
        source = values.pop("source")
        if isinstance(source, list):
            return [Path(str(name)) for name in source]
        return source

    colors = values.pop("sequence")
    if isinstance(colors, str):
        colors = sequence(colors)
    if not times:
        return colors
    if isinstance(colors, Workload):  # its counts may use k and b
        sizes = {key: values[key] for key in ("servers", "buffer") if key in values}
        model = Scenario(source=colors, **sizes).model
        colors = colors.colors(servers=model.servers, buffer=model.buffer)
    return _attach_times(colors, times)


def _attach_times(given: Iterable[str], times: dict[str, list[float]]) -> list[Arrival]:
    colors = list(itertools.islice(given, MAX_SCENARIO_BYTES))
    for key, numbers in times.items():
        if len(numbers) != len(colors):
            raise InputError(f"{key} has {len(numbers):,} numbers for {len(colors):,} items.")
    columns = (times.get(key, itertools.repeat(None)) for key in _TIMES)
    return list(map(Arrival, colors, *columns))


def _flatten_axes(table: dict[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for key, values in table.items():
        if isinstance(values, dict):  # TOML reads policy.gamma = [...] as a table in a table
            axes |= _flatten_axes(values, f"{prefix}{key}.")
        elif isinstance(values, list):
            axes[prefix + key] = values
        else:
            axes[prefix + key] = [values]
    return axes


def save(
    path: PathLike, scenario: Scenario, items: Sequence[str | Arrival] | str, force: bool = False
) -> None:
    """Write `scenario` with `items` as its workload, and policy files relative to `path`.

    Text is taken as a sequence in the notation. The file has the lowest format version that
    can hold it.
    """
    times = {key: [getattr(item, name, None) for item in items] for key, name in _TIMES.items()}
    times = {key: numbers for key, numbers in times.items() if None not in numbers}
    defaults = Timing().of_servers()
    timing = {key: value for key, value in scenario.of_servers().items() if value != defaults[key]}
    values = {
        "format_version": _version_needed(scenario, items, has_times=bool(times)),
        "description": scenario.description,
        **attrs.asdict(scenario.model),
        "policy": _relocate_policy(path, scenario),
        "seed": scenario.seed,
        "expect": [condition.text for condition in scenario.expect],
    }
    if scenario.against is not None:
        values["against"] = _relocate_policy(path, scenario.of_rival())
    lines = _format_pairs(values)
    lines += ["", "[workload]", f"sequence = {_format_sequence(items)}", *_format_pairs(times)]
    if timing:
        lines += ["", "[timing]", *_format_pairs(timing)]
    write_file(path, ["\n".join([*lines, ""]).encode()], force)


def _format_sequence(items: Sequence[str | Arrival] | str) -> str:
    """Return the items as a TOML string. A long one is wrapped, if it needs no escapes."""
    notation = items if isinstance(items, str) else spell(list(colors_of(items)))
    if re.fullmatch(r"[\w *.-]*", notation) and len(notation) > 80:
        wrapped = textwrap.fill(notation, 100, break_long_words=False, break_on_hyphens=False)
        return f'"""\n{wrapped}\n"""'
    return _format_value(notation)


def _version_needed(scenario: Scenario, items: object, has_times: bool) -> int:
    versions = [Timing(**scenario.of_servers()).format_version]
    if has_times or scenario.servers == 0:
        versions.append(2)
    if isinstance(items, str) and not is_plain_notation(items):
        versions.append(3)
    if scenario.against is not None:
        versions.append(4)
    return max(versions)


def _relocate_policy(path: PathLike, scenario: Scenario) -> str:
    """Return the spec of a scenario's policy, with its files as they are found from `path`."""
    folder = Path(path).resolve().parent

    def relative(file: re.Match[str]) -> str:
        return os.path.relpath((scenario.policy_folder / file[0]).resolve(), folder)

    return SCRIPT_FILE.sub(relative, str(scenario.policy))


def _format_pairs(values: Mapping[str, object]) -> list[str]:
    return [f"{key} = {_format_value(value)}" for key, value in values.items()]


def _format_value(value: object) -> str:
    """Return a value as TOML. Numbers, texts and lists are as in JSON, but for one escape."""
    if isinstance(value, dict):
        pairs = _format_pairs({_format_value(key): member for key, member in value.items()})
        return "{" + ", ".join(pairs) + "}"
    return orjson.dumps(value).decode().replace("\x7f", "\\u007f")
