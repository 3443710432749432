"""From a SOURCE to its workload."""

import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping, Set
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.eventlog.reader import is_log, looks_like_log
from grbm_sim.eventlog.replay import Playback
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError, did_you_mean, quoted
from grbm_sim.model.problem import Arrival
from grbm_sim.scenario import bundled, plugins
from grbm_sim.scenario.specs import Spec, as_list, parse_spec, require_known, spec_name, typed
from grbm_sim.workloads.notation import sequence
from grbm_sim.workloads.registry import GENERATORS
from grbm_sim.workloads.traces.options import TraceOptions
from grbm_sim.workloads.traces.reader import trace
from grbm_sim.workloads.workload import Context, Workload, from_items, from_script

Source = PathLike | Workload | Iterable[object] | Callable[..., Any]

_LIKE_A_PATH = re.compile(r"[/\\]|\.[A-Za-z]\w{0,7}$")


def make_workload(source: Source, options: TraceOptions, folder: Path = Path()) -> Workload:
    """Return the workload of anything but a scenario. Relative paths start from `folder`."""
    if isinstance(source, os.PathLike):
        return _from_file(folder / source, options)
    if isinstance(source, str):
        if source == "-":
            return trace("-", options, looks_like_log)
        if is_file(folder / source):
            return _from_file(folder / source, options)
        workload = _from_text(source, folder)
    elif isinstance(source, Workload):
        workload = source
    elif callable(source):
        workload = from_script(source, getattr(source, "__name__", "script"), {})
    elif isinstance(source, Iterable) and not isinstance(source, Set | Mapping | bytes):
        workload = from_items(source)
    else:
        raise InputError(f"a source is a path, a spec or colors in order, not {quoted(source)}.")
    if options != TraceOptions():
        raise InputError(f"{workload.label} is no trace file, so it takes no column or format.")
    return workload


def is_file(path: Path) -> bool:
    """Tell whether `path` is something to read: a file, a pipe or a device."""
    return os.path.exists(path) and not os.path.isdir(path)


def _from_file(path: Path, options: TraceOptions) -> Workload:
    if options != TraceOptions() or not is_log(path):
        return trace(path, options, looks_like_log)

    def arrivals(context: Context) -> Iterable[Arrival]:
        playback = Playback(path)
        yield from playback.arrivals()
        if playback.problem is not None:
            context.notes.warnings.append(f"{playback.problem} Its arrivals up to there are used.")

    return Workload(str(path), arrivals, files=(str(path),))


def _from_text(text: str, folder: Path) -> Workload:
    name = spec_name(text)
    if name in GENERATORS:
        return _generated(parse_spec(text), folder)
    if ".py::" in name:
        script = _scripted(plugins.load_from_file(name, folder), parse_spec(text))
        return attrs.evolve(script, files=(str(folder / name.rpartition("::")[0]),))
    has_notation = text.lstrip().startswith("(") or "*" in text
    if has_notation and (text.rstrip().endswith(")") or not _LIKE_A_PATH.search(text)):
        return sequence(text)
    installed = plugins.installed(plugins.WORKLOAD_GROUP)
    if name in installed:
        return _scripted(plugins.load_entry_point(plugins.WORKLOAD_GROUP, name), parse_spec(text))
    if text and os.path.isdir(folder / text):
        raise InputError(f"{folder / text} is a folder. Name a file in it.")
    if _LIKE_A_PATH.search(name):
        raise InputError(f"{folder / text}: there is no such file.")
    hint = did_you_mean(name, [*bundled.names(), *GENERATORS, *installed])
    raise InputError(
        f"{quoted(text)} is no file, scenario or generator. {hint} "
        'Put colors by hand in brackets, as in "(a b a)".'
    )


def _arguments(function: Callable[..., Any], spec: Spec) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    require_known(spec.name, spec.values, {k: None for k in parameters if k not in ("view", "rng")})
    return {key: typed(key, text, parameters[key].annotation) for key, text in spec.values.items()}


def _generated(spec: Spec, folder: Path) -> Workload:
    function = GENERATORS[spec.name]
    try:
        arguments = _arguments(function, spec)
        for key in inspect.signature(function).parameters.keys() & {"part", "parts"}:
            if key not in spec.values:
                raise InputError(f"it needs {key}=[...].")
            parts = [
                make_workload(part, TraceOptions(), folder) for part in as_list(spec.values[key])
            ]
            if key == "part" and len(parts) != 1:
                raise InputError("part must be one source.")
            arguments[key] = parts if key == "parts" else parts[0]
        return attrs.evolve(function(**arguments), label=str(spec))
    except InputError as error:
        raise InputError(f"{spec.name}: {str(error).removeprefix(spec.name + ' ')}") from None


def _scripted(script: Any, spec: Spec) -> Workload:
    if inspect.isroutine(script) or inspect.isclass(script):
        return from_script(script, spec.name, _arguments(script, spec))
    require_known(spec.name, spec.values, {})
    if isinstance(script, str):
        raise InputError(f"{spec.name} is text. Make it a list, or grbm_sim.sequence(text).")
    return attrs.evolve(make_workload(script, TraceOptions()), label=spec.name)
