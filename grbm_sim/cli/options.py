"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(kind: type, *names: str, metavar: str, help: str) -> Any:
    return Annotated[kind | None, typer.Option(*names, metavar=metavar, help=help)]


Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A scenario file or name, a trace, a log, a generator spec, (a b)*3, or - for stdin.",
    ),
]
Log = Annotated[Path, typer.Argument(metavar="LOG", help="An event log.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]
Output = Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The file to write.")]
MaybeOutput = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="The file to write.")
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a chart.")]
Policies = Annotated[
    list[str] | None, typer.Option("--policy", metavar="SPEC", help="A policy. Repeat it for more.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many processes. Default: one a core.")
]

MODEL = {
    "servers": _option(int, "-k", "--servers", metavar="K", help="Servers. Default: 1."),
    "buffer": _option(
        int, "-b", "--buffer", metavar="B", help="Buffer size; 0 is paging. Default: 8."
    ),
    "block_cost": _option(int, metavar="1|2", help="The cost of a block operation. Default: 1."),
    "seed": _option(int, metavar="N", help="The seed of all randomness. Default: 0."),
}
POLICY = {
    "policy": _option(str, metavar="SPEC", help="name:key=value or file.py::Name. Default: ers."),
}
TRACE = {
    "column": _option(str, metavar="NAME", help="The trace's column of colors."),
    "time_column": _option(str, metavar="NAME", help="Its column of times: numbers or dates."),
    "format": _option(str, metavar="NAME", help="text, csv, jsonl, npy, arc or oracle-general."),
    "encoding": _option(str, metavar="NAME", help="Its encoding, if that is not detected."),
    "delimiter": _option(str, metavar="CHAR", help="Its separator, if that is not detected."),
    "date_order": _option(str, metavar="dmy|mdy", help="How to read dates such as 01/02/2024."),
    "header": Annotated[
        bool | None,
        typer.Option("--header/--no-header", help="Without a header, columns are 1, 2, and so on."),
    ],
}
TIMING = {
    "rate": _option(float, metavar="R", help="Items arrive at this rate."),
    "arrivals": _option(str, metavar="fixed|poisson", help="How they are spaced. Default: fixed."),
    "move_time": _option(float, metavar="T", help="How long a move takes. Default: 0."),
    "block_time": _option(float, metavar="T", help="How long a block operation takes. Default: 0."),
}
