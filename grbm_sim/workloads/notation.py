"""The short notation for sequences, such as `(a b c)*100 d*64`."""

import itertools
import re
from collections.abc import Iterable, Iterator

from grbm_sim.model.errors import InputError, quoted
from grbm_sim.model.limits import MAX_NESTING
from grbm_sim.model.problem import as_color
from grbm_sim.workloads.workload import Workload

Terms = list[tuple["str | Terms", int]]

_WORD = r'[^\s,()*"]+'
_TOKEN = re.compile(
    rf'(?P<gap>[\s,]+)|(?P<word>{_WORD})|"(?P<text>(?:[^"]|"")*+)"|(?P<open>\()|(?P<close>\))'
    r"|\*\s*(?P<times>[0-9]{1,18})(?![^\s,()*])"
)


def sequence(text: str) -> Workload:
    """Colors by hand. `*n` repeats a color or a group in brackets, and "quotes" allow any text."""
    label = " ".join(text[:100].split())
    label = label if len(label) <= 60 else label[:57] + "..."
    terms = _parse(text)
    return Workload(label, lambda _: _expand(terms), recipe=text)


def _parse(text: str) -> Terms:
    def error(cause: str, at: int) -> InputError:
        return InputError(f"in the sequence {quoted(text)}, at character {at + 1}: {cause}.")

    groups: list[Terms] = [[]]
    opened, at = [], 0
    while at < len(text):
        token = _TOKEN.match(text, at)
        if token is None:
            star = text[at] == "*"
            raise error("* needs a count, as in a*3" if star else "the quote is not closed", at)
        terms = groups[-1]
        if token["open"]:
            if len(groups) > MAX_NESTING:
                raise error(f"brackets nest deeper than the limit of {MAX_NESTING}", at)
            groups.append([])
            opened.append(at)
        elif token["close"]:
            if not opened:
                raise error("this ) closes nothing", at)
            opened.pop()
            groups.pop()
            groups[-1].append((_without_empty(terms), 1))
        elif token["times"]:
            if not terms:
                raise error("* has nothing before it to repeat", at)
            terms[-1] = (terms[-1][0], min(terms[-1][1] * int(token["times"]), 2**62))
        elif not token["gap"]:
            terms.append((as_color(token["word"] or token["text"].replace('""', '"')), 1))
        at = token.end()
    if opened:
        raise error("this ( is not closed", opened[-1])
    return _without_empty(groups[0])


def _without_empty(terms: Terms) -> Terms:
    """Drop terms that yield nothing, which a huge count would otherwise spin on."""
    return [(term, times) for term, times in terms if term and times]


def _expand(terms: Terms) -> Iterator[str]:
    for term, times in terms:
        if isinstance(term, str):
            yield from itertools.repeat(term, times)
        else:
            for _ in range(times):
                yield from _expand(term)


def spell(colors: Iterable[str]) -> str:
    """Return the notation for `colors`, with runs of one color shortened."""
    words = []
    for color, run in itertools.groupby(colors):
        word = color if re.fullmatch(_WORD, color) else '"' + color.replace('"', '""') + '"'
        times = sum(1 for _ in run)
        words.append(word if times == 1 else f"{word}*{times}")
    return " ".join(words)
