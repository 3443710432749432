"""JSON that pandas has saved is read as its table."""

import pandas as pd
import pytest

from tests.traces.helpers import INPUTS, items_of

CARS = pd.DataFrame({"color": list("aab"), "n": [1, 2, 4]})


def test_the_json_that_pandas_writes_by_default():
    assert items_of(INPUTS / "pandas_default.json")[0] == ["red", "blue", "red"]


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records"])
@pytest.mark.parametrize("labels", [[0, 1, 2], [10, 9, 2], list("zyx")], ids=str)
def test_the_json_of_any_frame(orient, labels):
    CARS.set_axis(labels).to_json("t", orient=orient)
    assert items_of("t", time_column="n")[:2] == (list("aab"), [0, 1, 3])
