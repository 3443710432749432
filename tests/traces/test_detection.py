"""Telling a file's format."""

import subprocess
import sys

import pytest

from tests.helpers import cli
from tests.traces.helpers import (
    INPUTS,
    items_of,
    mentions,
    read,
    refusal,
    saved,
)


def test_a_csv_file_imports_none_of_the_other_readers_libraries():
    heavy = "{'narwhals', 'python_calamine', 'pyarrow', 'pandas', 'polars'}"
    code = f"import sys, grbm_sim; grbm_sim.run(sys.argv[1]); print({heavy} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code, INPUTS / "six.csv"]).strip()
        == b"set()"
    )


@pytest.mark.parametrize("name", ["t.json", "t.jsonl"])
def test_a_plain_trace_under_a_json_name_is_read(name):
    with open(name, "w") as file:
        file.write("red\nblue\nred\n")
    assert cli("generate", name).stdout == "red\nblue\nred\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cars.yml", (INPUTS / "cars.yml").read_text()),
        ("cars", (INPUTS / "cars.yml").read_text()),
        ("cars.txt", "---\n- red\n- blue\n...\n"),
        ("cars.yaml", "# cars\n- red\n- blue\n"),
        ("cars.YML", "sequence: [red, blue]\n"),
        ("cars.yml", "[red, blue]\n"),
        ("cars.yaml", "- color: red\n  size: 4\n"),
    ],
)
def test_yaml_is_refused_with_a_cure(name, text):
    assert mentions(refusal(saved(text, name)), "YAML", "CSV or JSON", "--format text")
    assert len(items_of(name, format="text")[0]) == text.count("\n")


@pytest.mark.parametrize(
    ("name", "text", "colors"),
    [
        ("t.yml", "red\nblue\n", ["red", "blue"]),
        ("t.yml", '["red", "blue"]', ["red", "blue"]),
        ("t.txt", "c:\nd:\nc:\n", ["c:", "d:", "c:"]),
    ],
)
def test_what_is_only_named_or_shaped_a_little_like_yaml_is_read(name, text, colors):
    assert read(text, name)[0] == colors
