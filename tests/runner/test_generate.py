"""What `generate` writes, `run` reads, and neither a spreadsheet nor a terminal obeys it."""

import csv
import os
import subprocess
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import COMMAND, cli
from tests.traces.helpers import items_of

AWKWARD = [
    "=1+1",
    "@x",
    "'=y",
    "'z",
    "-5",
    "# b",
    "#c d",
    "a,b",
    "a;b",
    "a\tb",
    '"',
    "---",
]


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "T.CSV.gz", "t.jsonl", "t.json.bz2"])
@pytest.mark.parametrize("colors", [AWKWARD, ["7", "8"] * 3000, ["x|y;z"] * 3, ["a b", "a\nb"]])
def test_a_file_reads_back_in_the_format_of_its_name(name, colors):
    assert grbm_sim.generate(colors, name).warnings == []
    assert items_of(name)[0] == colors


def test_no_cell_is_a_formula():
    grbm_sim.generate(AWKWARD[:2], "t.csv")
    assert list(csv.reader(Path("t.csv").read_text().splitlines())) == [
        ["color"],
        ["'=1+1"],
        ["'@x"],
    ]


def test_a_plain_file_that_would_be_misread_says_how_to_read_it():
    assert "--format text" in grbm_sim.generate(["a", "# b"], "t.txt").warnings[0]
    assert items_of("t.txt", format="text")[0] == ["a", "# b"]
    assert "writes no .xlsx" in cli("generate", "tour", "-o", "t.xlsx").stderr


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")
@pytest.mark.parametrize("output", ["-", "/dev/stdout"])
def test_a_terminal_is_shown_escapes_and_a_pipe_gets_them(output):
    source = '("a\x1b[2Jb")'
    screen, terminal = os.openpty()
    subprocess.run([*COMMAND, "generate", source, "-o", output], stdout=terminal, check=True)
    assert os.read(screen, 99).splitlines()[0] == rb"a\x1b[2Jb"
    os.close(screen), os.close(terminal)
    assert cli("generate", source).stdout == "a\x1b[2Jb\n"
