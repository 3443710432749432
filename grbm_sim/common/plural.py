"""Counts with their nouns, for messages."""


def count(number: int, noun: str) -> str:
    """Return "1 item" or "2 items"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"
