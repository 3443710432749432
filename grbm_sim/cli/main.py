"""The entry point of `grbm-sim`."""

import atexit
import gc
import importlib
import sys
from typing import Annotated

import typer

from grbm_sim.cli.app import app
from grbm_sim.common.version import __version__

# The modules of cli/ and their commands, in the order of --help.
MODULES = {
    "simulate": ("run", "replay", "list", "generate"),
    "optimum": ("optimum",),
    "evaluate": ("compare", "sweep"),
    "investigate": ("debug", "why", "diff", "fork"),
    "review": ("review",),
    "hunt": ("hunt", "shrink"),
    "play": ("play",),
    "ratio": ("ratio",),
    "present": ("view", "export"),
}


def load(command: str = "") -> typer.Typer:
    """Return the application with only this command, which is quicker, or else with all."""
    homes = [module for module, commands in MODULES.items() if command in commands]
    for module in homes or MODULES:
        importlib.import_module(f"grbm_sim.cli.{module}")  # which registers its commands
    if homes:
        app.registered_commands = [c for c in app.registered_commands if c.name == command]
    return app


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
    """Do the command that the program's arguments name."""
    # Loading makes many objects that all stay. Looking among them for garbage, as Python does every
    # few hundred objects and again at exit, would add a fifth to a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    load(*sys.argv[1:2])(prog_name="grbm-sim")
