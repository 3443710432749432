"""Which Python values are one color."""

import enum
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from tests.traces.helpers import items_of, mentions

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
