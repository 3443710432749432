"""A seed gives the items that it gave in the first release.

numpy may change what its distributions draw (NEP 19). If it does, these fail, and the generators
must be made to draw as before. Do not update the values.
"""

import hashlib

import pytest

from grbm_sim.scenario.loader import resolve
from grbm_sim.workloads.pacing import paced

# Few and many colors, and short and long bursts, take different ways through numpy.
DIGESTS = {
    "uniform:colors=7": "c9891e7bb30b",
    "uniform:colors=10000000": "420cd668230a",
    "zipf": "4230c62409dc",
    "bursts:length=2": "b1555a4e503e",
    "bursts:length=8": "9d9f10bda925",
    "drift": "ec078de9010c",
    "markov": "e8909765a971",
    "markov:matrix=[[0.5;0.5];[0.2;0.8]]": "f7f9074ba1b9",
    "paging-random": "d254f366a9ac",
    "interleave:parts=[uniform;bursts],random=true": "d6a078b0d2ac",
    "repeat:part=uniform": "94e09002d4a6",
}


@pytest.mark.parametrize("spec", DIGESTS)
def test_the_colors_of_a_seed(spec):
    text = " ".join(resolve(spec, {}).workload().colors(seed=1, servers=3))
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == DIGESTS[spec]


def test_the_poisson_times_of_a_seed():
    times = [arrival.time for arrival in paced("a" * 5000, 2, True, 1)]
    assert times[1::2499] == pytest.approx(
        [0.13321514075509447, 1257.0582521027568, 2479.199974991977], rel=1e-12
    )
