"""Scenario files: reading and writing their TOML."""

import os
import re
import textwrap
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import orjson

from grbm_sim.files.chunks import read_chunks
from grbm_sim.files.output import write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_NESTING, MAX_SCENARIO_BYTES
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.scenario.specs import SCRIPT_FILE
from grbm_sim.workloads.notation import sequence, spell
from grbm_sim.workloads.traces.decoding import text_lines
from grbm_sim.workloads.traces.options import Reading, TraceOptions

VERSION = 1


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
    source = Reading(os.fspath(path), TraceOptions(), [])
    lines = list(text_lines(source, content, [content]))
    if source.warnings and any(not line.partition("#")[0].isascii() for line in lines):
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
    if "sequence" in values:
        colors = values.pop("sequence")
        values["source"] = sequence(colors) if isinstance(colors, str) else colors
    if isinstance(values.get("expect"), list):
        values["expect"] = [str(condition) for condition in values["expect"]]
    values["sweep"] = _axes(values.get("sweep", {}))
    folder = path.parent
    return Scenario(**values, name=path.stem, file=path, source_folder=folder, policy_folder=folder)


def _axes(table: dict[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for key, values in table.items():
        if isinstance(values, dict):  # TOML reads policy.gamma = [...] as a table in a table
            axes |= _axes(values, f"{prefix}{key}.")
        else:
            axes[prefix + key] = values if isinstance(values, list) else [values]
    return axes


def save(path: PathLike, scenario: Scenario, colors: Sequence[str], force: bool = False) -> None:
    """Write `scenario` with `colors` as its workload, and policy files relative to `path`."""
    folder = Path(path).resolve().parent

    def relative(match: re.Match[str]) -> str:
        return os.path.relpath((scenario.policy_folder / match[0]).resolve(), folder)

    values = {
        "format_version": VERSION,
        "description": scenario.description,
        **attrs.asdict(scenario.model),
        "policy": SCRIPT_FILE.sub(relative, str(scenario.policy)),
        "seed": scenario.seed,
        "expect": [condition.text for condition in scenario.expect],
    }
    lines = [f"{key} = {_toml(value)}" for key, value in values.items()]
    notation = spell(colors)
    if re.fullmatch(r"[\w *.-]*", notation) and len(notation) > 80:
        wrapped = textwrap.fill(notation, 100, break_long_words=False, break_on_hyphens=False)
        notation = f'"""\n{wrapped}\n"""'
    else:
        notation = _toml(notation)
    lines += ["", "[workload]", f"sequence = {notation}"]
    if scenario.move_time or scenario.block_time:
        lines += ["", "[timing]", f"move_time = {scenario.move_time}"]
        lines += [f"block_time = {scenario.block_time}"]
    write_file(path, ["\n".join([*lines, ""]).encode()], force)


def _toml(value: object) -> str:
    """JSON's numbers, texts and lists are TOML's too, but for the delete character."""
    return orjson.dumps(value).decode().replace("\x7f", "\\u007f")
