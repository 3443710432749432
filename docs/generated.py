"""A Sphinx extension that writes the parts of the manual which the code already declares.

A page asks for one with a comment such as `<!-- generated: commands -->`, which other readers of
Markdown do not show. The sidebar is made from the lists of links in index.md.
"""

import re
import typing
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs
import typer.main

import grbm_sim
from grbm_sim.cli.app import by_topic, help_of
from grbm_sim.cli.main import load
from grbm_sim.model.event_kinds import KINDS
from grbm_sim.model.option import options_of
from grbm_sim.model.timing import Timing
from grbm_sim.policies.description import spelled
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.workloads.traces.options import TraceOptions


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


def _python() -> Iterator[str]:
    public = {name: getattr(grbm_sim, name) for name in grbm_sim.__all__ if name[0] != "_"}
    functions = {name: value for name, value in public.items() if not isinstance(value, type)}
    results: dict[type, None] = {}
    for function in functions.values():
        _classes_in(function.__annotations__.get("return"), results)

    def section(title: str, directive: str, names: Iterable[str], *options: str) -> Iterator[str]:
        yield from (f"## {title}", "", "```{eval-rst}")
        for name in names:
            yield from (f".. {directive}:: {name}", *(f"   :{option}:" for option in options), "")
        yield "```"

    members = "members", "inherited-members", "show-inheritance"
    yield from section("Functions", "autofunction", (f"grbm_sim.{name}" for name in functions))
    for title, errors in (("Classes", False), ("Errors", True)):
        kinds = (n for n in public if n not in functions and n.endswith("Error") == errors)
        options = ["show-inheritance"] if errors else members[:2]
        yield from section(title, "autoclass", (f"grbm_sim.{name}" for name in kinds), *options)
    others = sorted((kind for kind in results if kind not in public.values()), key=str)
    names = (f"{kind.__module__}.{kind.__name__}()" for kind in others)
    yield from section("What the functions return", "autoclass", names, "members")


def _sidebar(index: str) -> Iterator[str]:
    for title, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", index, re.MULTILINE):
        yield from ("", "```{toctree}", ":hidden:", f":caption: {title}", "")
        links = re.findall(r"^- \[(.*)\]\((.*)\.md\)$", text, re.MULTILINE)
        yield from (f"{label.replace('`', '')} <{page}>" for label, page in links)
        yield "```"


_PARTS: dict[str, Callable[[], Iterator[str]]] = {
    "commands": _commands,
    "scenario-keys": _scenario_keys,
    "catalog": _catalog,
    "events": _events,
    "python": _python,
}


def _fill_in(_app: object, page: str, source: list[str]) -> None:
    text = re.sub(r"<!-- generated: (\S+) -->", lambda m: "\n".join(_PARTS[m[1]]()), source[0])
    source[0] = text + "\n".join(_sidebar(text)) if page == "index" else text


def setup(app: Any) -> None:
    """Let Sphinx call this module for each page that it reads."""
    app.connect("source-read", _fill_in)
