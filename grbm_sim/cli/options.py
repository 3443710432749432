"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from grbm_sim.common.errors import InputError
from grbm_sim.common.option import options_of
from grbm_sim.model.timed.timing import Timing
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.traces.options import TraceOptions

# A command gets one source, or a list of files. `command` makes it of what typer collects.
SourceArgument = Annotated[str | list[Path], "SOURCE"]
SOURCE_WORDS = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE",
        help="A scenario file or name, a trace, a log, a generator spec, (a b)*3, or - for stdin. "
        "Several files are joined into one trace.",
    ),
]
Log = Annotated[Path, typer.Argument(metavar="LOG", help="An event log.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]
Output = Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The file to write.")]
MaybeOutput = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="The file to write.")
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also write a figure: a .pdf, .svg, .png or .html file."),
]
Title = Annotated[
    str | None, typer.Option(metavar="TEXT", help="The figure's title. With '' it has none.")
]
Caption = Annotated[
    str | None, typer.Option(metavar="TEXT", help="The text under the figure. With '' it has none.")
]
NoExpect = Annotated[bool, typer.Option("--no-expect", help="Drop the scenario's expectations.")]
Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        metavar="SPEC",
        help="A policy to run. Repeat it for more, which are set against the first. NAME=SPEC "
        "gives it a name. compare runs six common ones by default.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="How many processes share the work. Default: one for each core."
    ),
]


def source_of(words: list[str]) -> str | list[Path]:
    """Return the source that the command line names: one of any kind, or several files."""
    if len(words) == 1:
        return words[0]
    return list(map(Path, words))


def _make_flags(group: type) -> dict[str, Any]:
    """Return a group's options as typer takes them. One that is not given is None."""
    flags = {}
    for name, option in options_of(group).items():
        if option.help:  # the others are not on the command line, or differ between commands
            flag = typer.Option(*option.flags, metavar=option.metavar, help=option.help)
            flags[name] = Annotated[option.flag_type | None, flag]
    return flags


MODEL = _make_flags(Scenario)
TRACE = _make_flags(TraceOptions)
TIMING = _make_flags(Timing)
POLICY = {"policy": MODEL.pop("policy")}

# The headings in --help, and the options under each. The rest are a command's own.
TOPICS = {
    "The model and the policy": [*MODEL, *POLICY, "policies"],
    "Checks": ["check", "expect", "no_expect"],
    "Output": ["output", "log", "no_log", "follow", "force", "as_json", "help"],
    "The figure": ["plot", "title", "caption", "no_band"],
    "Reading a trace file": list(TRACE),
    "Time and waiting limits": list(TIMING),
}

OptimumTime = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="How long to search for the optimum. Default: 10."),
]


def refuse_both(name: str, *, given: bool, negated: bool) -> None:
    """Raise `InputError` if an option is `given` together with its --no- form."""
    if given and negated:
        raise InputError(f"--{name} and --no-{name} contradict each other. Give one.")
