"""Scenario files: reading and writing their TOML."""

import itertools
import os
import re
import textwrap
import tomllib
from collections.abc import Mapping, Sequence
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
_TIMES = {"times": "time", "service_times": "service_time"}  # a key, and its field of `Arrival`


def load(path: PathLike) -> Scenario:
    """Read a scenario file. Raises `InputError` with the file and, where there is one, the line."""
    lines = _read_lines(path)
    try:
        return _scenario(tomllib.loads("\n".join(lines)), Path(path))
    except RecursionError:
        raise InputError(f"{path}: it nests deeper than the limit of {MAX_NESTING}.") from None
    except InputError as error:
        # Messages about a value begin with its key, or quote it first.
        keys = re.findall(r"^(?:there is no key ')?([\w-]+)", str(error))
        key = "expect" if str(error).startswith("in the condition") else "".join(keys)
        pattern = re.compile(rf"\s*\[?\"?{re.escape(key)}\"?\s*[=\]]")
        places = [f", line {number}" for number, line in enumerate(lines, 1) if pattern.match(line)]
        raise InputError(f"{path}{''.join(places[:1])}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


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


def _scenario(document: dict[str, Any], path: Path) -> Scenario:
    version = document.get("format_version", VERSION)
    if type(version) is int and version > VERSION:
        raise InputError(f"format_version {version} is newer than {VERSION}. Upgrade grbm-sim.")
    from grbm_sim.scenario.schema import flat_values  # cattrs takes 30 ms to import

    values = flat_values(document)
    if ("source" in values) == ("sequence" in values):
        raise InputError("a scenario needs a [workload] with either a source or a sequence.")
    times = {key: values.pop(key) for key in _TIMES if key in values}
    if times and "sequence" not in values:
        raise InputError(f"{min(times)} go with a sequence. A trace has its times in a column.")
    if isinstance(values.get("source"), list):
        values["source"] = [Path(str(name)) for name in values["source"]]
    if "sequence" in values:
        colors = values.pop("sequence")
        values["source"] = sequence(colors) if isinstance(colors, str) else colors
    if times:
        values["source"] = _timed(values, times)
    if isinstance(values.get("expect"), list):
        values["expect"] = [str(condition) for condition in values["expect"]]
    values["sweep"] = _axes(values.get("sweep", {}))
    folder = path.parent
    if "move_times" in values:
        values |= move_times_values(values["move_times"], folder)
    if tables := values["sweep"].get("move_times"):
        tables[:] = [str(folder / table) if isinstance(table, str) else table for table in tables]
    return Scenario(**values, name=path.stem, file=path, source_folder=folder, policy_folder=folder)


def _timed(values: dict[str, Any], times: dict[str, list[float]]) -> list[Arrival]:
    """Return the items of the scenario's sequence, each with its times."""
    given = values["source"]
    if isinstance(given, Workload):
        model = Scenario(
            source=given, **{k: values[k] for k in ("servers", "buffer") if k in values}
        )
        given = given.colors(servers=model.servers, buffer=model.buffer)
    colors = list(itertools.islice(given, MAX_SCENARIO_BYTES))
    for key, numbers in times.items():
        if len(numbers) != len(colors):
            raise InputError(f"{key} has {len(numbers):,} numbers for {len(colors):,} items.")
    columns = (times.get(key, itertools.repeat(None)) for key in _TIMES)
    return list(map(Arrival, colors, *columns))


def _axes(table: dict[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for key, values in table.items():
        if isinstance(values, dict):  # TOML reads policy.gamma = [...] as a table in a table
            axes |= _axes(values, f"{prefix}{key}.")
        else:
            axes[prefix + key] = values if isinstance(values, list) else [values]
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
        "policy": _policy_from(path, scenario),
        "seed": scenario.seed,
        "expect": [condition.text for condition in scenario.expect],
    }
    if scenario.against is not None:
        values["against"] = _policy_from(path, scenario.of_rival())
    notation = items if isinstance(items, str) else spell(list(colors_of(items)))
    if re.fullmatch(r"[\w *.-]*", notation) and len(notation) > 80:
        wrapped = textwrap.fill(notation, 100, break_long_words=False, break_on_hyphens=False)
        notation = f'"""\n{wrapped}\n"""'
    else:
        notation = _toml(notation)
    lines = [*_pairs(values), "", "[workload]", f"sequence = {notation}", *_pairs(times)]
    lines += ["", "[timing]", *_pairs(timing)] if timing else []
    write_file(path, ["\n".join([*lines, ""]).encode()], force)


def _version_needed(scenario: Scenario, items: object, has_times: bool) -> int:
    versions = [Timing(**scenario.of_servers()).format_version]
    if has_times or scenario.servers == 0:
        versions.append(2)
    if isinstance(items, str) and not is_plain_notation(items):
        versions.append(3)
    if scenario.against is not None:
        versions.append(4)
    return max(versions)


def _policy_from(path: PathLike, scenario: Scenario) -> str:
    """Return the spec of a scenario's policy, with its files as they are found from `path`."""
    folder = Path(path).resolve().parent

    def relative(file: re.Match[str]) -> str:
        return os.path.relpath((scenario.policy_folder / file[0]).resolve(), folder)

    return SCRIPT_FILE.sub(relative, str(scenario.policy))


def _pairs(values: Mapping[str, object]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in values.items()]


def _toml(value: object) -> str:
    """JSON's numbers, texts and lists are TOML's too, but for the delete character."""
    if isinstance(value, dict):
        return f"{{{', '.join(_pairs({_toml(key): member for key, member in value.items()}))}}}"
    return orjson.dumps(value).decode().replace("\x7f", "\\u007f")
