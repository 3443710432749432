"""Which Python values and which cells are one color, and which are several."""

import enum
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from tests.workloads.readers import INPUTS, items_of, mentions, read, refusal, saved

Paint = enum.Enum("Paint", {"RED": "red"}, type=str)
Tool = enum.Enum("Tool", {"DRILL": 1}, type=int)


@pytest.mark.parametrize(
    ("values", "color"),
    [
        ([Paint.RED, "red", np.str_("red")], "red"),
        ([1, 1.0, Tool.DRILL, Decimal("1.00"), Fraction(1), np.float32(1), np.int8(1)], "1"),
        ([0, -0.0], "0"),
        ([0.5, Decimal("0.50"), Fraction(1, 2), np.float32(0.5)], "0.5"),
        ([("shader", "texture")] * 3, "shader|texture"),
        ([(255, 0), (255.0, 0)], "255|0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize(
    "wrap",
    [list, iter, lambda v: pd.Series(v, dtype=object), lambda v: [{"color": x} for x in v]],
    ids=["list", "iterator", "series", "records"],
)
def test_equal_values_are_one_color(values, color, wrap):
    colors, _, result = items_of(wrap(values))
    assert (colors, result.warnings) == ([color] * len(values), [])


def test_truth_values_keep_their_names_except_in_a_list_with_numbers():
    assert items_of([True, False])[0] == ["True", "False"]
    assert items_of([True, 1, 0.0, False])[0] == ["1", "1", "0", "0"]


def test_different_tuples_stay_apart():
    assert len(set(items_of([("a|b", "c"), ("a", "b|c")])[0])) == 2


def test_tuples_that_may_be_rows():
    rows = [("a", 0.5), ("a", 1.5)]
    assert mentions(items_of(rows)[2].warnings, "one color", "column=1")
    assert items_of(rows, column=1)[0] == ["a", "a"]
    assert items_of(pd.DataFrame(rows, columns=["color", "t"]).itertuples())[0] == ["a", "a"]


def test_lists_that_may_each_be_one_color_get_a_warning():
    colors, _, result = items_of(INPUTS / "rgb.jsonl")
    assert len(colors) == 9
    assert mentions(result.warnings, "list of 3", "one color", "text")
    assert read('{"color": [1, 2, 3]}\n{"color": [1, 2, 3, 4]}\n')[2].warnings
    assert not read('{"color": [1, 2]}\n{"color": [1, 2]}\n{"color": [1]}\n')[2].warnings


def test_cells_that_spell_lists_of_objects():
    colors, _, result = items_of(INPUTS / "lora_list.csv", column="loras")
    assert len(colors) == 3
    assert mentions(result.warnings, "one color", "--column 'loras.id'")
    assert not mentions(result.warnings, "that many items")
    for source in (INPUTS / "lora_list.csv", pd.read_csv(INPUTS / "lora_list.csv")):
        assert items_of(source, column="loras.id")[0] == list("xxyy")


def test_keys_within_a_text_cell():
    text = (
        'Report\nn,job\n1,"{""a"": {""b"": ""x""}, ""t"": 3}"\n2,"{\'a\': {\'b\': 7}, \'t\': 5}"\n'
    )
    assert read(text, column="job.a.b", time_column="job.t")[:2] == (["x", "7"], [0, 2])
    assert mentions(refusal(saved(text), column="n.a"), "line 3", "no key 'a'")
    assert "'job.id'" in refusal(saved('{"job": {"id": 1, "n": 2}}'), column="job.idd")
