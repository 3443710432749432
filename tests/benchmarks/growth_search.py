"""How well `hunt --growth` does on a fixed number of families, with parts of it switched off.

python -m tests.benchmarks.growth_search [PART...] [RULE...]

For each rule it prints the ratio at the largest size under three seeds, first for the whole search
and then without each part that is named. All rules take about five minutes on one core for each.
"""

import contextlib
import statistics
import sys
import time
from unittest import mock

import grbm_sim
from grbm_sim.search.growth import search
from grbm_sim.search.growth.climbing import climb, estimator
from tests.search.growth import weak_rules

SEEDS = (0, 1, 2)
EVALUATIONS = 800

PAGING = {"grow": "k", "block_cost": 2}
RULES = {
    "total-age": {"policy": weak_rules.total_age},
    "timeout": {"policy": weak_rules.largest_with_timeout},
    "alternating": {"policy": weak_rules.Alternating},
    "slow-start": {"policy": weak_rules.SlowStart, "servers": 4},
    "oldest-first": {"policy": "oldest-first"},
    "square-root": {"policy": "square-root"},
    **{
        order: {"policy": f"oldest-first:evict={order}", **PAGING}
        for order in ("lirs", "lfu", "random", "marking")
    },
}

ESTIMATE = estimator.Estimator.estimate


def estimate_quickly(self, family, size, bar=0, *, is_thorough=False):
    return ESTIMATE(self, family, size, bar)


def estimate_not_when_small(self, family, size, bar=0, *, is_thorough=False):
    if size == self._axis.search_sizes[0]:
        return 1e9
    return ESTIMATE(self, family, size, bar, is_thorough=is_thorough)


# What switches each part off: an owner, the name of its attribute, and the new value.
PARTS = {
    "traps": (search, "list_traps", lambda axis: []),
    "continuing": (search, "_CONTINUED", 0),
    "finalists": (search, "_FINALISTS", 1),
    "refining": (search, "_REFINING_SHARE", 0),
    "simplifying": (search._Search, "_simplify", lambda self: None),
    "noise": (climb, "_NOISE", 1),
    "term-charge": (estimator, "_TERM_CHARGE", 0),
    "length-charge": (estimator, "_LENGTH_CHARGE", 0),
    "flat-charge": (estimator, "_FLAT_CHARGE", 0),
    "random-starts": (climb, "_RANDOM_STARTS", 1),
    "patience": (climb, "_PATIENCE", EVALUATIONS),
    "thorough": (estimator.Estimator, "estimate", estimate_quickly),
    "small-size": (estimator.Estimator, "estimate", estimate_not_when_small),
}


def find_ratio(rule, seed):
    options = {"evaluations": EVALUATIONS, "workers": 0, "seed": seed, **RULES[rule]}
    return grbm_sim.hunt(growth=True, **options).ratio


def print_rows(part, rules):
    """Print the rules' ratios without a part, or for None with all."""
    label = "whole" if part is None else f"no {part}"
    ratios = []
    with contextlib.nullcontext() if part is None else mock.patch.object(*PARTS[part]):
        for rule in rules:
            began = time.process_time()
            row = [find_ratio(rule, seed) for seed in SEEDS]
            cells = " | ".join(f"{ratio:.1f}" for ratio in row)
            print(f"| {label} | {rule} | {cells} | {time.process_time() - began:.0f} |", flush=True)
            ratios += row
    print(f"| {label} | geometric mean | {statistics.geometric_mean(ratios):.1f} | | | |")


def main(*names):
    if unknown := set(names) - {*PARTS, *RULES}:
        sys.exit(f"unknown: {', '.join(unknown)}. There are {', '.join([*PARTS, *RULES])}.")
    print("| search | rule | seed 0 | seed 1 | seed 2 | CPU seconds |")
    print("|---|---|--:|--:|--:|--:|")
    rules = [name for name in names if name in RULES] or list(RULES)
    for part in [None, *(name for name in names if name in PARTS)]:
        print_rows(part, rules)


if __name__ == "__main__":
    main(*sys.argv[1:])
