"""The formats of cache traces."""

import struct

import pytest

import grbm_sim
from tests.helpers import cli_json
from tests.traces.helpers import read


@pytest.mark.usefixtures("among_the_inputs")
@pytest.mark.slow
def test_a_long_arc_run():
    result = cli_json("optimum", "long.lis", "-k", 4, "-b", 0, "--block-cost", 2)
    assert (result["lower"], result["upper"]) == (2_000_001, 2_000_001)


def test_cache_trace_formats():
    assert read("7\n*\n007\n")[0] == ["7", "007"]
    assert read("a\n*\nb\n")[0] == ["a", "*", "b"]
    assert read("10 3 0 0\n5 1 0 1\n", "t.lis")[0] == ["10", "11", "12", "5"]
    records = [(100, 2**63, 1, 3), (102, 8, 1, -1), (107, 2**63, 1, -1)]
    content = b"".join(struct.pack("<IQIq", *record) for record in records)
    assert read(content, time_column="time")[:2] == ([str(2**63), "8", str(2**63)], [0, 2, 7])
    with pytest.raises(grbm_sim.InputError, match=r"cut short.* 2 records"):
        read(content[:-1])
