"""The entry point of `grbm-sim`."""

from typing import Annotated

import typer

# Importing a module registers its commands, so this is also their order in --help.
from grbm_sim.cli import simulate, optimum, evaluate, ratio, investigate, present  # noqa: F401 # isort: skip
from grbm_sim.cli.app import app
from grbm_sim.model.version import __version__


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"grbm-sim {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate Generalized Reordering Buffer Management. Start with: grbm-sim run tour"""


def main() -> None:
    app(prog_name="grbm-sim")
