"""Hues that stay apart for color-blind readers: Okabe and Ito's, with Tol's indigo for black."""

HUES = {
    "blue": "#0072b2",
    "orange": "#e69f00",
    "green": "#009e73",
    "pink": "#cc79a7",
    "cyan": "#56b4e9",
    "red": "#d55e00",
    "yellow": "#f0e442",
    "purple": "#332288",
}


def hues_for(colors: list[str]) -> list[str]:
    """Return a hue for each of the first few colors. One that is named like a hue gets that one."""
    free = dict(HUES)
    named = [free.pop(color.lower(), None) for color in colors[: len(HUES)]]
    rest = iter(free.values())
    return [hue or next(rest) for hue in named]
