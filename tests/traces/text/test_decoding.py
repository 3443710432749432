"""However a text is encoded and its lines are ended, it gives the same items."""

import gzip
import json
import lzma

import numpy as np
import pytest
import zstandard

import grbm_sim
from grbm_sim.scenario.sources import make_workload
from grbm_sim.traces.options import TraceOptions
from tests.traces.helpers import items_of, read, saved


@pytest.mark.parametrize("mark", ["\u2028", "\u2029", "\x85"])
def test_only_cr_and_lf_end_a_line(mark):
    color = f"one{mark}two"
    text = json.dumps(color, ensure_ascii=False)
    for name, content in {
        "t.csv": f"color,n\n{color},1\nb,2\n",
        "t.jsonl": f'{{"color": {text}}}\n{{"color": "b"}}\n',
        "t.toml": f'[workload]\nsequence = [{text}, "b"]\n',
    }.items():
        assert items_of(saved(content, name))[0] == [color, "b"]


def streamed(content, **options):
    return list(make_workload(saved(content), TraceOptions(**options)).colors())


def test_long_files_across_their_chunks():
    numbers = np.random.default_rng(0).integers(1, 10 ** np.arange(1, 9).repeat(4000)).tolist()
    colors = list(map(str, numbers))
    assert streamed(json.dumps(numbers)) == colors
    assert streamed(json.dumps([{"color": f"é{n}"} for n in numbers], indent=1)) == [
        f"é{c}" for c in colors
    ]
    assert streamed(", ".join(colors), format="words") == colors
    assert streamed("\r\n# note\r\n*\r\n".join(colors)) == colors
    counts = [1] * 9000 + [n % 3 + 1 for n in numbers[:9000]] + [n % 2 for n in numbers[:9000]]
    runs = list(zip(numbers, counts, strict=False))
    blocks = [str(block) for start, count in runs for block in range(start, start + count)]
    assert streamed("".join(f"{s} {c} 0 0\n" for s, c in runs), format="arc") == blocks


COLORS = ["rot", "grün", "rot", "sky blue", "#ff0000", "grün"]
TIMES = [0, 1.5, 1.5, 60, 3600, 86400 * 13]
ROWS = list(zip(TIMES, COLORS, strict=True))
TEXTS = {
    "t.txt": "".join(f"{color}\n" for color in COLORS),
    "t.csv": "When,Paint Color\n" + "".join(f"{time},{color}\n" for time, color in ROWS),
    "t.jsonl": "".join(
        json.dumps({"When": t, "Paint Color": c}, ensure_ascii=False) + "\n" for t, c in ROWS
    ),
}
SAVINGS = {
    "utf-8": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zstd": lambda text: (
        zstandard.compress(text[:9].encode()) + zstandard.compress(text[9:].encode())
    ),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("saving", SAVINGS)
def test_any_saving_of_any_text_format(name, saving):
    columns = {} if name == "t.txt" else {"column": " paint  color", "time_column": "WHEN"}
    colors, times, result = read(SAVINGS[saving](TEXTS[name]), **columns)
    assert (colors, times) == (COLORS, TIMES if columns else [0] * 6)
    assert bool(result.warnings) == (saving == "cp1252")


def test_a_line_end_that_straddles_two_chunks_is_one_line_end():
    text = "color\r\n" + "a\r\n" * 50_000 + "a,b\r\n"
    with pytest.raises(grbm_sim.InputError, match="line 50002: "):
        read(text, column="color", delimiter=",")
