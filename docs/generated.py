"""A Sphinx extension that writes the parts of the manual which the code already declares.

A page asks for one with a comment such as `<!-- generated: commands -->`, which other readers of
Markdown do not show. The sidebar is made from the lists of links in index.md.
"""

import inspect
import re
import typing
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs
import typer.main

import grbm_sim
from grbm_sim.cli.app import by_topic, help_of
from grbm_sim.cli.main import load
from grbm_sim.common.option import options_of
from grbm_sim.model.event_kinds import KINDS
from grbm_sim.model.timed.timing import Timing
from grbm_sim.policies.description import spelled
from grbm_sim.scenario.scenario import OPTIONS, Scenario
from grbm_sim.traces.options import TraceOptions


def _table(headings: list[str], rows: Iterable[Iterable[str]]) -> Iterator[str]:
    yield ""
    for row in (headings, ["---"] * len(headings), *rows):
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |"
    yield ""


def _plain(text: str) -> str:
    """Keep Markdown from reading anything into a text that was written for a terminal."""
    return re.sub(r"(`.*?`)|[*<_\[]", lambda match: match[1] or "\\" + match[0], text)


def _commands() -> Iterator[str]:
    """Describe each command. A group of options that `run` has too is described only there."""
    group: Any = typer.main.get_command(load())
    of_run: dict[str, list[tuple[str, str]]] = {}
    for name, command in group.commands.items():
        context = typer.Context(command)
        yield from (f"## `{name}`", "", command.help, "", "```sh", command.epilog, "```")
        for topic, parameters in by_topic(command.params).items():
            rows = [help_of(parameter, context) for parameter in parameters]
            if len(rows) > 5 and rows == of_run.get(topic):
                yield f"\nIt takes the options of [`run`](#run) for {topic.lower()}.\n"
                continue
            of_run.setdefault(topic, rows)
            yield from _table([topic, "Meaning"], ((f"`{u}`", _plain(text)) for u, text in rows))


def _scenario_keys() -> Iterator[str]:
    groups = {"top": Scenario, "`[workload]`": TraceOptions, "`[timing]`": Timing}
    rows = [
        (place, f"`{name}`", _plain(option.python_help))
        for place, group in groups.items()
        for name, option in options_of(group).items()
        if name not in ("expect", "check")  # the page has those
    ]
    return _table(["Where", "Key", "Meaning"], rows)


def _catalog() -> Iterator[str]:
    for section, entries in grbm_sim.catalog().items():
        rows = []
        for entry in entries:
            values = ", ".join(f"`{k}={spelled(v)}`" for k, v in entry["parameters"].items())
            rows.append((f"`{entry['name']}`", entry["description"], values))
        yield from _table([section.capitalize(), "What it is", "Parameters"], rows)


def _events() -> Iterator[str]:
    words = {int: "whole number", float: "number", str: "text", bool: "true or false"}

    def typed(name: str, kinds: tuple[type, ...]) -> str:
        kinds = (float,) if float in kinds else kinds
        return f"`{name}` ({' or '.join(words.get(kind, 'null') for kind in kinds)})"

    yield "\nA reader requires these fields of each event, with these types:"
    rows = (
        (f"`{name}`", ", ".join(typed(*field) for field in kind.fields.items()) or "none")
        for name, kind in KINDS.items()
    )
    yield from _table(["`event`", "Required fields"], rows)


def _classes_in(annotation: Any, found: dict[type, None]) -> None:
    """Add the package's documented classes that a value of this type may hold."""
    for part in typing.get_args(annotation):
        _classes_in(part, found)
    is_ours = isinstance(annotation, type) and annotation.__module__.startswith("grbm_sim.")
    if is_ours and annotation not in found and "Attributes:" in (annotation.__doc__ or ""):
        found[annotation] = None
        for field in attrs.fields(annotation) if attrs.has(annotation) else ():
            _classes_in(field.type, found)
        for other in (*annotation.__bases__, *annotation.__subclasses__()):
            _classes_in(other, found)


def _names_by_page() -> dict[str, list[str]]:
    """Return the public names on each page of the Python reference, from its table of contents."""
    contents = Path(__file__).with_name("reference").joinpath("python.md").read_text("utf-8")
    rows = re.findall(r"^\| \[.*\]\((.*)\.md\) \| (`.*) \|$", contents, re.MULTILINE)
    return {f"reference/{page}": re.findall(r"`(\w+)`", names) for page, names in rows}


def _python(page: str) -> Iterator[str]:
    """Describe a page's names, and the classes that they return unless an earlier page does."""
    described = dict.fromkeys(
        getattr(grbm_sim, name) for name in grbm_sim.__all__ if name != "__version__"
    )
    for other, names in _names_by_page().items():
        returned: dict[type, None] = {}
        for name in names:
            _classes_in(
                getattr(getattr(grbm_sim, name), "__annotations__", {}).get("return"), returned
            )
        new = [kind for kind in returned if kind not in described]
        described |= returned
        if other == page:
            break

    yield "```{eval-rst}"
    for name in names:
        if not isinstance(getattr(grbm_sim, name), type):
            yield f".. autofunction:: grbm_sim.{name}\n"
        elif name.endswith("Error"):
            yield f".. autoclass:: grbm_sim.{name}\n   :show-inheritance:\n"
        else:
            yield f".. autoclass:: grbm_sim.{name}\n   :members:\n   :inherited-members:\n"
    yield "```"
    if new:
        yield from ("", "## What they return", "", "```{eval-rst}")
        for kind in new:
            yield f".. autoclass:: {kind.__module__}.{kind.__name__}()\n   :members:\n"
        yield "```"


def _options() -> Iterator[str]:
    groups = {"The model, the policy and checks": Scenario, "Time": Timing, "Traces": TraceOptions}
    for title, group in groups.items():
        yield f"## {title}"
        rows = ((f"`{name}`", _plain(o.python_help)) for name, o in options_of(group).items())
        yield from _table(["Option", "Meaning"], rows)


def _shared_options(thing: Any) -> list[str]:
    """Return the options of a run that a function or class takes through its `**options`."""
    function = thing.__init__ if isinstance(thing, type) else thing
    if not inspect.isfunction(function) or not function.__code__.co_flags & inspect.CO_VARKEYWORDS:
        return []
    own = function.__code__.co_varnames[
        : function.__code__.co_argcount + function.__code__.co_kwonlyargcount
    ]
    listed = inspect.signature(function).parameters
    return [name for name in listed if name in OPTIONS and name not in own]


def _shorten_signature(
    _app: object, _what: str, _name: str, thing: Any, _flags: object, signature: str, returns: str
) -> tuple[str, str]:
    """Put `**options` in place of the shared options, which are the last parameters."""
    if shared := _shared_options(thing):
        signature = signature[: signature.index(f"{shared[0]}=None")] + "**options)"
    return signature, returns


def _shorten_docstring(
    _app: object, _what: str, _name: str, thing: Any, _flags: object, lines: list[str]
) -> None:
    """Put a link in place of the shared options' entries, which stand together under `Args:`."""
    shared = _shared_options(thing)
    if not shared:
        return
    which = ", ".join(f"`{name}`" for name in shared)
    if 2 * len(shared) > len(OPTIONS):
        left_out = ", ".join(f"`{name}`" for name in OPTIONS if name not in shared)
        which = f"all but {left_out}" if left_out else "all"
    link = f"    **options: Of :doc:`the options of a run <options>`: {which}.\n"
    entries = rf"(?:^    (?:{'|'.join(shared)}):.*\n(?:     .*\n)*)+"
    lines[:] = re.sub(entries, link, "\n".join(lines), flags=re.MULTILINE).split("\n")


def _python_contents() -> Iterator[str]:
    yield from ("", "```{toctree}", ":hidden:", "")
    pages = [page.removeprefix("reference/") for page in _names_by_page()]
    yield from (pages[0], "python/options", *pages[1:], "```")


def _sidebar(index: str) -> Iterator[str]:
    """Make a part of the sidebar of each heading in index.md that has a list of links."""
    for title, text in re.findall(r"^#+ (.*)\n((?:(?!#).*\n)*)", index, re.MULTILINE):
        links = re.findall(r"^- \[(.*)\]\((.*)\.md\)$", text, re.MULTILINE)
        if links:
            yield from ("", "```{toctree}", ":hidden:", f":caption: {title}", "")
            yield from (f"{label.replace('`', '')} <{page}>" for label, page in links)
            yield "```"


_PARTS: dict[str, Callable[[], Iterator[str]]] = {
    "commands": _commands,
    "scenario-keys": _scenario_keys,
    "catalog": _catalog,
    "events": _events,
    "options": _options,
}


def _fill_in(_app: object, page: str, source: list[str]) -> None:
    parts = _PARTS | {"python": lambda: _python(page)}
    source[0] = re.sub(r"<!-- generated: (\S+) -->", lambda m: "\n".join(parts[m[1]]()), source[0])
    if page == "index":
        source[0] += "\n".join(_sidebar(source[0]))
    elif page == "reference/python":
        source[0] += "\n".join(_python_contents())


def setup(app: Any) -> None:
    """Let Sphinx call this module for each page that it reads, and for each docstring."""
    app.connect("source-read", _fill_in)
    app.connect("autodoc-process-signature", _shorten_signature)
    app.connect("autodoc-process-docstring", _shorten_docstring, priority=100)  # before napoleon
