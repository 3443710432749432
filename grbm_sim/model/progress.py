"""How long work tells its caller how far it is."""

from collections.abc import Callable

# Told the work done, the work in all, and a few words on how it is going.
Progress = Callable[[float, float, str], object]


def quiet(done: float, total: float, status: str) -> None:
    """Report no progress."""
