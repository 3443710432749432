"""Turning whatever a user gives as a source into a workload."""

import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.reader import is_log, looks_like_log
from grbm_sim.files.paths import PathLike, is_open_file
from grbm_sim.model.problem import Arrival
from grbm_sim.scenario import bundled
from grbm_sim.scenario.own_code import plugins
from grbm_sim.scenario.specs import Spec, as_list, parse_spec, require_known, spec_name, typed
from grbm_sim.traces.options import TraceOptions, flag
from grbm_sim.traces.structured.frames import is_frame, is_table
from grbm_sim.workloads.notation import sequence
from grbm_sim.workloads.registry import GENERATORS
from grbm_sim.workloads.supplied import from_items, from_script
from grbm_sim.workloads.trace_sources import from_data, trace
from grbm_sim.workloads.workload import Context, Workload

Source = PathLike | Workload | Iterable[object] | Callable[..., Any]

DATA_FILE = re.compile(
    r"[^*(\"]*\.(txt|[ct]sv|(nd)?jsonl?|lis|log|trace|np[yz]|bin|xlsx?|parquet|gz|bz2|xz|zst|zip|tar|tgz)",
    re.IGNORECASE,
)
COMPUTED_COUNT = re.compile(r"\*\s*[a-z]*\(")  # as in `a*(b/2)`, which is notation and no path
_LIKE_A_PATH = re.compile(r"[/\\]|\.[A-Za-z]\w{0,7}$")
_NO_OPTIONS = TraceOptions()
_UNORDERED = (Set, Mapping, bytes, bytearray, memoryview)


def make_workload(source: Source, options: TraceOptions, folder: Path = Path()) -> Workload:
    """Return the workload of anything but a scenario. Relative paths start from `folder`."""
    if options.limit is not None:
        return make_workload(source, attrs.evolve(options, limit=None), folder).first(options.limit)
    if isinstance(source, os.PathLike):
        return _from_file(folder / source, options)
    if isinstance(source, str):
        if source == "-":
            return trace(["-"], options, looks_like_log)
        if is_file(folder / source):
            return _from_file(folder / source, options)
        return _apply_options(_from_text(source, folder), options)
    return _from_object(source, options, folder)


def _from_object(source: Source, options: TraceOptions, folder: Path) -> Workload:
    """Return the workload of a source that is neither a path nor a text."""
    if isinstance(source, Workload):
        return _apply_options(source, options)
    if is_open_file(source) and not is_frame(source):
        return trace([source], options, looks_like_log)
    if _is_data(source, options):
        return from_data(source, options)
    if callable(source):
        label = getattr(source, "__name__", "script")
        return _apply_options(from_script(source, label, {}, _make_plain_workload), options)
    if not isinstance(source, Iterable) or isinstance(source, _UNORDERED):
        raise InputError(
            "a source is a path, an open file, a spec, a data frame or colors in order, "
            f"not {quoted(source)}."
        )
    if isinstance(source, list | tuple) and source and isinstance(source[0], str | os.PathLike):
        return _from_names(source, options, folder)
    return _apply_options(from_items(source), options)


def _make_plain_workload(source: Source) -> Workload:
    return make_workload(source, _NO_OPTIONS)


def _apply_options(workload: Workload, options: TraceOptions) -> Workload:
    if options == _NO_OPTIONS:
        return workload
    if workload.reread is None:
        given = " or ".join(map(flag, options.stated()))
        raise InputError(f"{workload.label} is no trace file, so it takes no {given}.")
    reread = workload.reread(options)
    files = tuple(dict.fromkeys((*reread.files, *workload.files)))
    return attrs.evolve(reread, label=workload.label, files=files)


def _is_data(source: Any, options: TraceOptions) -> bool:
    """Tell whether a source is a table, whose cells are read like a file's, or plain items."""
    if isinstance(source, np.ndarray) or is_frame(source):
        holds_objects = str(getattr(source, "dtype", "")) == "object" and source.ndim == 1
        return not (holds_objects and isinstance(next(iter(source), None), Arrival))
    if isinstance(source, list | tuple):
        kinds = Mapping | list | tuple if options.column_names else Mapping
        return bool(source) and (isinstance(source[0], kinds) or is_table(source[0]))
    return isinstance(source, Iterator) and bool(options.column_names)


def _from_names(names: Sequence[Any], options: TraceOptions, folder: Path) -> Workload:
    """Read a list of paths as files, and a list of texts as colors.

    Texts are taken for file names only if a trace option is given too.
    """
    has_paths = any(isinstance(name, os.PathLike) for name in names[:2])
    if has_paths:
        return _from_files(names, options, folder)

    are_files = all(_names_a_file(name, folder) for name in names)
    if options != _NO_OPTIONS and (are_files or DATA_FILE.fullmatch(names[0])):
        return _from_files(names, options, folder)
    if are_files:
        return _warn_of_file_names(from_items(names), names[0])
    return _apply_options(from_items(names), options)


def _names_a_file(name: object, folder: Path) -> bool:
    return isinstance(name, str) and "." in name and is_file(folder / name)


def _from_files(names: Sequence[Any], options: TraceOptions, folder: Path) -> Workload:
    for name in names:
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"a list of files cannot hold {quoted(name)}. Use concat.")
        if not is_file(folder / name) or Path(name).suffix.lower() == ".toml":
            raise InputError(
                f"{folder / name}: there is no such trace file. Several SOURCEs must all be trace "
                "files. Join other sources with concat:parts=[A;B]."
            )
    return trace([folder / name for name in names], options, looks_like_log)


def _warn_of_file_names(workload: Workload, name: str) -> Workload:
    def produce(context: Context) -> Iterable[Any]:
        context.notes.warn(
            f"the colors, such as {quoted(name)}, are names of files. To read the files, "
            "give a list of Paths."
        )
        return workload.produce(context)

    return attrs.evolve(workload, produce=produce)


def is_script(source: Source) -> bool:
    """Tell whether a source is a user's function, or a spec that names one."""
    return callable(source) or (isinstance(source, str) and ".py::" in source)


def is_file(path: Path) -> bool:
    """Tell whether `path` is something to read: a file, a pipe or a device."""
    return os.path.exists(path) and not os.path.isdir(path)


def _from_file(path: Path, options: TraceOptions) -> Workload:
    if options != _NO_OPTIONS or not is_log(path):
        return trace([path], options, looks_like_log)

    def arrivals(context: Context) -> Iterable[Arrival]:
        playback = Playback(path)
        yield from playback.arrivals()
        if playback.problem is not None:
            context.notes.warnings.append(f"{playback.problem} Its arrivals up to there are used.")

    return Workload(str(path), arrivals, files=(str(path),), recipe=repr(["log", str(path)]))


def _from_text(text: str, folder: Path) -> Workload:
    """Return the workload of a text that names no file: a spec, or a sequence in the notation."""
    name = spec_name(text)
    if name in GENERATORS:
        return _from_generator(parse_spec(text), folder)
    if ".py::" in name:
        script = _from_users_code(plugins.load_from_file(name, folder), parse_spec(text))
        files = (str(folder / name.rpartition("::")[0]), *script.files)
        return attrs.evolve(script, files=files)
    plugins.refuse_misspelled_reference(text)
    if _is_notation(text):
        return sequence(text)
    installed = plugins.installed(plugins.WORKLOAD_GROUP)
    if name in installed:
        return _from_users_code(
            plugins.load_entry_point(plugins.WORKLOAD_GROUP, name), parse_spec(text)
        )
    raise InputError(_explain_unknown(text, folder, installed))


def _is_notation(text: str) -> bool:
    if not (text.lstrip().startswith("(") or "*" in text):
        return False
    if text.rstrip().endswith(")") or COMPUTED_COUNT.search(text):
        return True
    return not _LIKE_A_PATH.search(text)  # as `logs/*.csv` is


def _explain_unknown(text: str, folder: Path, installed: list[str]) -> str:
    """Say why a text is no source, going by what it seems to be meant as."""
    name = spec_name(text)
    if text and os.path.isdir(folder / text):
        return f"{folder / text} is a folder. Name a file in it."
    if _LIKE_A_PATH.search(name if "=" in text else text):
        return f"{folder / text}: there is no such file."
    problem = f"{quoted(text)} is no file, scenario or generator."
    by_hand = 'Put colors by hand in brackets, as in "(a b a)".'
    if len(name.split()) > 1:  # no name has a space in it
        return f"{problem} {by_hand}"
    hint = did_you_mean(name, [*bundled.names(), *GENERATORS, *installed])
    return f"{problem} {by_hand} {hint}"


def _parse_arguments(function: Callable[..., Any], spec: Spec) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    require_known(spec.name, spec.values, {k: None for k in parameters if k not in ("view", "rng")})
    return {key: typed(key, text, parameters[key].annotation) for key, text in spec.values.items()}


def _from_generator(spec: Spec, folder: Path) -> Workload:
    function = GENERATORS[spec.name]
    try:
        arguments = _parse_arguments(function, spec)
        for key in inspect.signature(function).parameters.keys() & {"part", "parts"}:
            if key not in spec.values:
                raise InputError(f"it needs {key}=[...].")
            parts = [make_workload(part, _NO_OPTIONS, folder) for part in as_list(spec.values[key])]
            if key == "parts":
                arguments[key] = parts
            elif len(parts) == 1:
                arguments[key] = parts[0]
            else:
                raise InputError("part must be one source.")
        return attrs.evolve(function(**arguments), label=str(spec))
    except InputError as error:
        raise InputError(f"{spec.name}: {str(error).removeprefix(spec.name + ' ')}") from None


def _from_users_code(script: Any, spec: Spec) -> Workload:
    if inspect.isroutine(script) or inspect.isclass(script):
        workload = from_script(
            script, spec.name, _parse_arguments(script, spec), _make_plain_workload
        )
        return attrs.evolve(workload, recipe=str(spec))
    require_known(spec.name, spec.values, {})
    if isinstance(script, str):
        raise InputError(f"{spec.name} is text. Make it a list, or grbm_sim.sequence(text).")
    return attrs.evolve(_make_plain_workload(script), label=spec.name)
