"""The debugger's input: a prompt with history and completion, a pipe, or -c."""

import contextlib
import re
import sys
from collections.abc import Iterable

import attrs

from grbm_sim.cli.terminal import say, say_json, tell
from grbm_sim.debug.debugger import Debugger
from grbm_sim.model.errors import InputError

_COMMAND = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;\n])+""")


def drive(debugger: Debugger, commands: list[str] | None, as_json: bool) -> int:
    if commands or as_json or not sys.stdin.isatty():
        texts = commands or (line.decode(errors="replace") for line in sys.stdin.buffer)
        _run_script(debugger, (c for text in texts for c in _COMMAND.findall(text)), as_json)
    else:
        _converse(debugger)
    return 0


def _run_script(debugger: Debugger, commands: Iterable[str], as_json: bool) -> None:
    """Stop at the first wrong command, since those after it would run in the wrong place."""
    for warning in debugger.greeting()[1:]:
        tell(warning)
    replies = []
    for command in map(str.strip, commands):
        try:
            lines = debugger.execute(command)
        except InputError as error:
            raise InputError(f"{command}: {error}") from None
        if as_json:
            state = attrs.asdict(debugger.state)
            replies.append({"command": command, "output": lines, "state": state})
        else:
            say(lines)
            sys.stdout.flush()
        if debugger.done:
            break
    if as_json:
        say_json({"commands": replies})


def _converse(debugger: Debugger) -> None:
    _enable_completion(debugger)
    say(debugger.greeting())
    previous = ""
    while not debugger.done:
        try:
            previous = input("(grbm) ").strip() or previous  # as in gdb, Enter repeats
            say(debugger.execute(previous))
        except InputError as error:
            say([f"error: {error}"])
        except KeyboardInterrupt:
            say(["", "interrupted"])
        except EOFError:
            say([""])
            return


def _enable_completion(debugger: Debugger) -> None:
    with contextlib.suppress(ImportError):  # Windows has no readline
        import readline

        def complete(_word: str, number: int) -> str | None:
            words = debugger.completions(readline.get_line_buffer()[: readline.get_endidx()])
            words = [word for word in words if word.isprintable()]
            return words[number] + " " if number < len(words) else None

        readline.set_completer(complete)
        readline.set_completer_delims(" ")
        is_libedit = "libedit" in (readline.__doc__ or "")
        readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
