"""Reading the arguments of the commands of `Debugger` and `Play`."""

from grbm_sim.common.errors import InputError, quoted


def whole_number(text: str, default: int | None = None, most: int = 10**18) -> int:
    """Read a command's argument. An empty one gives `default`, unless that is None."""
    if not text and default is not None:
        return default
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InputError(f"expected a whole number, not {quoted(text)}.")
    if int(text) > most:
        raise InputError(f"{text} is past the end: the last is {most}.")
    return int(text)
