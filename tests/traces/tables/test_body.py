"""Rows that are shorter or longer than the others, or have no color."""

import pytest

from tests.traces.helpers import items_of, mentions, read, refusal, saved


@pytest.mark.usefixtures("among_the_inputs")
def test_optional_cells_at_the_end_of_a_row():
    options = {"header": False, "column": [1, 2], "time_column": 5}
    colors, _, result = items_of("umass_shape.spc", **options)
    assert colors == ["0|1000", "1|1000", "0|1000", "0|1016"]
    assert mentions(result.warnings, "extra cells", "line 4")
    mostly_long = saved("0,8,R,0.5,NT\n0,9,R,0.6,NT\n0,7,R,0.7\n")
    assert items_of(mostly_long, header=False, column=2)[0] == ["8", "9", "7"]
    shifted = saved("0,a,8,0.5\n0,b,8,0.6\n0,c,1,8,0.7\n")
    assert mentions(refusal(shifted, header=False, column=2), "line 3", "Quote")


def test_rows_with_no_color_are_counted_in_a_warning():
    colors, _, result = read("id,color\n1,a\n2,\n3\n4,b\n", "t.csv")
    assert (colors, result.skipped_rows) == (["a", "b"], 2)
    (warning,) = result.warnings
    assert mentions(warning, "t.csv", "2 rows", "no color", "line 3")
