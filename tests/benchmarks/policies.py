"""The table of docs/results.md: the policies on real traces.

python -m tests.benchmarks.policies FOLDER_OF_TRACES
"""

import sys
from collections import defaultdict
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import geometric_mean as mean

import grbm_sim
from grbm_sim.policies.description import spec_of
from grbm_sim.policies.guarded import Guarded
from grbm_sim.policies.registry import RULES

PAINT_SHOP = [(1, 8), (1, 32), (2, 16), (4, 4)]
TRACES = {
    "renault_A_024.txt": ("Paint Color", PAINT_SHOP),
    "renault_A_048.txt": ("Paint Color", PAINT_SHOP),
    "renault_B_028.txt": ("Paint Color", PAINT_SHOP),
    "renault_B_035.txt": ("Paint Color", PAINT_SHOP),
    "lora_request_trace.csv": ("checkpoint_model_version_id", [(1, 16), (4, 32), (16, 8)]),
    "nist_mazak01_tool_changes.csv": ("tool_number", [(1, 16), (4, 8), (4, 32)]),
    "cpp.trace.gz": (None, [(8, 256), (50, 16), (100, 64)]),
    "multi1.trace.gz": (None, [(8, 1024), (50, 16), (500, 64)]),
}
PLAIN = [rule.name for rule in RULES]
MEMBERS = ["ers", *(spec_of(member) for member in Guarded().members)]
SHOWN = ["guarded", "ers-tuned", "ers"]


def mean_costs(path, column, k, b, block_cost):
    """Return each policy's mean cost over three seeds."""
    policies = {"policy": list(dict.fromkeys([*SHOWN, *MEMBERS, *PLAIN]))}
    swept = grbm_sim.sweep(
        path, policies, seeds=3, column=column, servers=k, buffer=b, block_cost=block_cost
    )
    return {row["policy"]: row["cost"] for row in swept.means()}


def table(folder, block_cost):
    print(f"\nBlock cost {block_cost}\n")
    print(
        "| trace | k | b | best plain rule | its cost | best member | guarded | ers-tuned | ers |"
    )
    print("|---|--:|--:|---|--:|--:|--:|--:|--:|")
    ratios, misses = {name: defaultdict(list) for name in SHOWN}, 0
    for file, (column, sizes) in TRACES.items():
        for k, b in sizes:
            costs = mean_costs(folder / file, column, k, b, block_cost)
            plain, member = min(PLAIN, key=costs.get), min(costs[name] for name in MEMBERS)
            missed = costs["guarded"] > member + max(3, 0.03 * member)
            misses += missed
            figures = [f"{cost:,.0f}" for cost in (costs[plain], member, *map(costs.get, SHOWN))]
            figures[2] += " †" * missed
            name = file.partition(".")[0].removesuffix("_request_trace").partition("_mazak")[0]
            print(f"| {name} | {k} | {b} | {plain} | {' | '.join(figures)} |", flush=True)
            for policy in SHOWN:
                ratios[policy][name.partition("_")[0]].append(costs[policy] / costs[plain])
    for weighting, spread in (("cases", chain.from_iterable), ("sources", partial(map, mean))):
        means = " | ".join(f"**{mean(spread(ratios[name].values())):.3f}**" for name in SHOWN)
        print(f"| cost / best plain rule, mean of {weighting} | | | | | | {means} |")
    print(f"\n† more than 3% and 3 operations above its best member: {misses} cases")


if __name__ == "__main__":
    for cost in (1, 2):
        table(Path(sys.argv[1]), cost)
