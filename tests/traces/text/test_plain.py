"""Traces with one color a line."""

from tests.helpers import cli
from tests.traces.helpers import read, saved


def test_numbered_names_are_colors():
    result = cli("generate", saved("RAL 9010\nRAL 5002\nRAL 9010\n"))
    assert (result.exit_code, result.stdout) == (0, "RAL 9010\nRAL 5002\nRAL 9010\n")


def test_format_text_takes_every_line_as_it_is():
    assert read("color\n1,a\n# b\n", format="text")[0] == ["color", "1,a", "# b"]
