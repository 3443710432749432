"""The scenario that `hunt --growth` saves claims only what `run` proves without any search.

A claim from a schedule that took time to find would be undecided on a slower machine.
"""

import grbm_sim

# On inputs like this, a search finds cheaper schedules than the quick one.
FAMILY = "(c*next(3, of=7) x y x p*next(2, of=5, each=2))*b"


def test_its_expectation_is_decided_with_no_time_to_search():
    options = {"policy": "oldest-first", "evaluations": 0, "workers": 0}
    found = grbm_sim.hunt(growth=True, start=FAMILY, output="family.toml", **options)
    assert len(found.sizes) >= 3
    for size in found.sizes:
        (claim,) = grbm_sim.run("family.toml", buffer=size.buffer, time_limit=0).expectations
        assert f"b != {size.buffer} or ratio >=" in claim.condition
        assert claim.decided and claim.holds
