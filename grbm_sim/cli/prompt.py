"""The input of `debug` and `play`: a prompt with history and completion, a pipe, or -c."""

import contextlib
import sys
from collections.abc import Iterable
from typing import Any, Protocol

import attrs

from grbm_sim.cli.terminal import say, tell
from grbm_sim.common.errors import GrbmError, InputError


class Dialogue(Protocol):
    """Something that answers commands with lines of text."""

    done: bool

    @property
    def state(self) -> Any: ...
    def greeting(self) -> list[str]: ...
    def execute(self, command: str, /) -> list[str]: ...
    def completions(self, line: str, /) -> list[str]: ...


def typed_lines() -> Iterable[str]:
    """Return the lines of standard input, as they come."""
    return (line.decode("utf-8-sig", errors="replace") for line in sys.stdin.buffer)


def run_script(dialogue: Dialogue, commands: Iterable[str], as_json: bool) -> list[dict[str, Any]]:
    """Do the commands, up to the first wrong one: those after it would run in the wrong place.

    Each reply is printed at once. With `as_json` they are returned instead, each with its state.
    """
    for line in dialogue.greeting()[1:]:
        if line.startswith("warning"):
            tell(line)
        elif not as_json:
            say([line])
    replies = []
    for command in map(str.strip, commands):
        try:
            lines = dialogue.execute(command)
        except InputError as error:
            raise InputError(f"{command[:100]}: {error}") from None
        if as_json:
            state = dialogue.state
            if not isinstance(state, dict):
                state = attrs.asdict(state)
            replies.append({"command": command, "output": lines, "state": state})
        else:
            say(lines)
            sys.stdout.flush()
        if dialogue.done:
            break
    return replies


def converse(dialogue: Dialogue, enter_repeats: bool) -> None:
    """Prompt for commands until the user leaves. An error or Ctrl-C ends only that command."""
    _enable_completion(dialogue)
    say(dialogue.greeting())
    line = ""
    while not dialogue.done:
        try:
            typed = input("(grbm) ").strip()
            if typed or not enter_repeats:
                line = typed
            say(dialogue.execute(line))
        except GrbmError as error:
            say([f"error: {error}"])
        except KeyboardInterrupt:
            say(["", "interrupted"])
        except EOFError:
            say([""])
            return


def _enable_completion(dialogue: Dialogue) -> None:
    with contextlib.suppress(ImportError):  # Windows has no readline
        import readline

        def complete(_word: str, number: int) -> str | None:
            words = dialogue.completions(readline.get_line_buffer()[: readline.get_endidx()])
            words = [word for word in words if word.isprintable()]
            if number >= len(words):
                return None
            return words[number] + " "

        readline.set_completer(complete)
        readline.set_completer_delims(" ")
        if "libedit" in (readline.__doc__ or ""):
            readline.parse_and_bind("bind ^I rl_complete")
        else:
            readline.parse_and_bind("tab: complete")
