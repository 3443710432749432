"""Warnings about colors that are probably mistakes."""

import pytest

from tests.traces.helpers import read


@pytest.mark.parametrize("twin", ["GRÜN", "gru\u0308n", "grün."])
def test_colors_that_look_alike_stay_apart_with_a_warning(twin):
    colors, _, result = read(f"grün\n{twin}\n")
    assert colors == ["grün", twin]
    assert "look alike" in result.warnings[0]
