"""The moving time of `least-setup`, over that of the best other built-in policy.

python -m tests.benchmarks.changeovers          # the cases of ../shared/cases.json
python -m tests.benchmarks.changeovers tune     # other constants, on made-up inputs only

Block operations cost 2, and take twice the table's mean time: a move there and back.
"""

import itertools
import json
import statistics
import sys
from unittest import mock

import numpy as np

import grbm_sim
from grbm_sim.policies.registry import POLICIES
from grbm_sim.policies.rules import least_setup
from grbm_sim.scenario.move_table import read_move_times
from tests.shared import SHARED, source_of

OTHERS = [name for name in POLICIES if name not in ("least-setup", "best")]


def made_up_case(seed):
    """Return a source and its options. Moves to a lighter color take longer, as in a paint shop."""
    rng = np.random.default_rng(seed)
    count, kind = int(rng.integers(8, 25)), seed % 3
    generate = (grbm_sim.zipf, grbm_sim.drift, grbm_sim.bursts)[kind]
    colors = list(generate(int(rng.integers(300, 1200)), count).colors(seed))
    shade = {color: rng.random() for color in dict.fromkeys(colors)}
    table = {
        (a, b): 2 + rng.uniform(0, 2 + 4 * (seed % 2)) + 6 * max(0, shade[a] - shade[b])
        for a, b in itertools.permutations(shade, 2)
    }
    sizes = {"servers": int(rng.choice([1, 1, 2, 4])), "buffer": int(rng.choice([4, 8, 16, 32]))}
    return colors, sizes | {"move_times": read_move_times(table)}


def shared_cases():
    for case in json.loads((SHARED / "cases.json").read_text())["changeovers"]:
        source, options = source_of(case)
        yield source, options | {"move_times": read_move_times(SHARED / case["move_times"])}


def moving_time(case, policy):
    source, options = case
    times = [time for row in options["move_times"].values() for time in row.values()]
    options = options | {"policy": policy, "block_time": 2 * statistics.fmean(times)}
    return grbm_sim.run(source, **options, block_cost=2).moving_time


def best_other(case):
    return min((moving_time(case, policy), policy) for policy in OTHERS)


def tune():
    cases = list(map(made_up_case, range(36)))
    others = [best_other(case)[0] for case in cases]
    for power, charge in itertools.product((1.5, 2, 3, 4, 6), (0, 1, 2, 4, 8)):
        with mock.patch.multiple(least_setup, _POWER=power, _CHARGE=charge):
            ratios = [moving_time(c, "least-setup") / o for c, o in zip(cases, others, strict=True)]
        print(f"power {power}, charge {charge}: {statistics.geometric_mean(ratios):.3f}")


def main():
    ratios = []
    for case in shared_cases():
        own, (other, name) = moving_time(case, "least-setup"), best_other(case)
        ratios.append(own / other)
        print(f"{case[0].name}, k={case[1]['servers']}: {own:g} against {other:g} for {name}")
    print(f"geometric mean: {statistics.geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    tune() if sys.argv[1:] == ["tune"] else main()
