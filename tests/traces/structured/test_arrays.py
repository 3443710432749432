"""numpy arrays and .npy files."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import grbm_sim
from tests.traces.helpers import (
    items_of,
    read,
)


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_npy_with_field_names_beyond_latin_1():
    np.save("a.npy", np.array([(1, "a")], dtype=[("n", int), ("色", "U1")]))
    assert items_of("a.npy", column="色")[0] == ["a"]


@pytest.mark.parametrize(
    ("array", "options", "expected"),
    [
        (np.arange(20_000, dtype=">i4"), {}, [str(number) for number in range(20_000)]),
        (np.array([["a"], ["é"]]), {}, ["a", "é"]),
        (np.array([b"a", b"b"]), {}, ["a", "b"]),
        (np.array([1.5, np.nan, 2]), {}, ["1.5", "2"]),
        (np.array([(1, "a")], dtype=[("n", int), ("c", "U1")]), {"column": "C"}, ["a"]),
    ],
)
def test_npy(array, options, expected):
    np.save("a.npy", array)
    assert read(gzip.compress(Path("a.npy").read_bytes()), **options)[0] == expected


@pytest.mark.parametrize(
    ("array", "complaint"), [(np.eye(2), "shape"), (np.array([{}]), "pickled")]
)
def test_npy_that_is_no_trace(array, complaint):
    np.save("a.npy", array)
    with pytest.raises(grbm_sim.InputError, match=complaint):
        grbm_sim.run("a.npy")
