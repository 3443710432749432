"""The matplotlib figure of a chart: the settings under which it is drawn and saved."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from grbm_sim.common.threads import SETTINGS_LOCK

_STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "legend.frameon": False,
    "text.parse_math": False,  # a user's label may have a $ in it
    "text.usetex": False,
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "grbm_sim",  # the same chart gives the same file
}
# Publishers refuse matplotlib's usual fonts, which are of Type 3.
_TRUE_TYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
# The user's own settings that still count. With any other, such as larger labels, a figure might
# not fit its size.
_USERS = re.compile(r"backend|savefig|font\.(family|serif|sans-serif|monospace|cursive|fantasy)")
_UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_MISSING_LETTER = re.compile(r"Glyph (\d+) .*missing from")
_MOST_LETTERS_SHOWN = 5


@contextlib.contextmanager
def our_style() -> Iterator[None]:
    """Use matplotlib's defaults with our changes, but the user's choice of fonts."""
    defaults = matplotlib.rcParamsDefault
    settings = {key: defaults[key] for key in defaults if not _USERS.match(key)}
    with SETTINGS_LOCK, matplotlib.rc_context(settings | _STYLE):
        yield


class ChartFigure(Figure):
    """A matplotlib figure that is saved in our style, and that a notebook shows without pyplot."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save it as `Figure.savefig` does, with TrueType fonts."""
        fonts = _TRUE_TYPE
        if isinstance(fname, PdfPages):  # it embeds its fonts later, under the user's settings
            fonts = {"pdf.fonttype": matplotlib.rcParams["pdf.fonttype"]}
        with (
            our_style(),
            matplotlib.rc_context(fonts),
            warnings.catch_warnings(record=True, action="always") as caught,
        ):
            super().savefig(fname, **options)
        is_svg = options.get("format") == "svg" or str(fname).endswith(".svg")
        _pass_on(caught, needs_letters=not is_svg)

    def _repr_png_(self) -> bytes:
        return encode(self, "png", dpi=150)


def _pass_on(caught: list[warnings.WarningMessage], needs_letters: bool) -> None:
    """Give matplotlib's warnings again, with one in place of all those on missing letters.

    An SVG file does not need our font's letters, since its viewer draws the text.
    """
    missing: dict[str, None] = {}
    for warning in caught:
        if letter := _MISSING_LETTER.match(str(warning.message)):
            missing[chr(int(letter[1]))] = None
        elif "does not support" not in str(warning.message):  # it says the same of a whole script
            warnings.warn(warning.message, stacklevel=3)
    if missing and needs_letters:
        letters = " ".join(list(missing)[:_MOST_LETTERS_SHOWN])
        warnings.warn(
            f"the figure's font lacks some letters ({letters}), so they show as boxes. Write an "
            ".svg file, or name a font that has them as font.family, in a file matplotlibrc or in "
            "matplotlib.rcParams.",
            stacklevel=3,
        )


def encode(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """Return a figure as the content of a file. `kind` is "pdf", "svg" or "png"."""
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return content.getvalue()
