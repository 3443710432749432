"""The costs behind docs/background/results.md: the policies on real traces.

python -m tests.benchmarks.policies FOLDER_OF_TRACES
"""

import functools
import sys
from pathlib import Path
from statistics import fmean, geometric_mean

from grbm_sim.policies.registry import RULES
from grbm_sim.runner.simulation import Trial, in_memory
from grbm_sim.scenario.loader import resolve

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
CASES = [(file, column, k, b) for file, (column, sizes) in TRACES.items() for k, b in sizes]
PAGING = [
    ("cpp.trace.gz", None, 100, 0),
    ("gli.trace.gz", None, 1000, 0),
    ("multi1.trace.gz", None, 500, 0),
    ("cloudPhysicsIO.csv", "lbn", 4096, 0),
]
ORDERS = ["lru", "sieve", "arc", "lirs", "s3fifo"]
PLAIN = [f"{rule.name}:evict=lru" for rule in RULES]
MODERN = [f"{rule.name}:evict={order}" for rule in RULES for order in ORDERS]
SHOWN = ["guarded", "forecast", "square-root", "ers-tuned", "ers"]


@functools.cache
def colors(file, column):
    return in_memory(resolve(Path(sys.argv[1]) / file, {"column": column}), [])


@functools.cache
def cost(case, policy, block_cost=1):
    """Return the mean over three seeds. The rules of MODERN pay for no block operation."""
    (file, column, k, b), costs = case, []
    for seed in range(3):
        model = {"servers": k, "buffer": b, "block_cost": block_cost}
        trial = Trial(colors(file, column), **model, policy=policy, seed=seed)
        costs.append(trial.finish().cost)
        if not trial.is_random:
            break
    return fmean(costs)


def best(case, policies):
    _, _, k, _ = case
    return min(cost(case, policy) for policy in (policies if k > 1 else PLAIN))


def row(*cells):
    texts = (f"{cell:,.0f}" if isinstance(cell, int | float) else cell for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def heading(title, *cells):
    print(f"\n{title}\n")
    row(*cells)
    row("---", *["--:"] * (len(cells) - 1))


def main():
    for c in (1, 2):
        heading(f"Block cost {c}", "trace", "k", "b", "best plain", "best modern", *SHOWN)
        for case in CASES:
            costs = [cost(case, policy, c) for policy in SHOWN]
            row(case[0], *case[2:], best(case, PLAIN), best(case, MODERN), *costs)

    columns = [
        (c, name, rules) for c in (1, 2) for name, rules in (("plain", PLAIN), ("modern", MODERN))
    ]
    heading(
        "Cost / the best rule", "policy", *(f"{name}, block cost {c}" for c, name, _ in columns)
    )
    for policy in SHOWN:
        ratios = [[cost(x, policy, c) / best(x, rules) for x in CASES] for c, _, rules in columns]
        row(f"`{policy}`", *(f"{geometric_mean(column):.3f}" for column in ratios))
        if policy == "guarded":
            row("cases that it loses", *(sum(r > 1 for r in column) for column in ratios))
            row("its worst case", *(f"{max(column):.3f}" for column in ratios))

    heading("Paging at block cost 2", "trace", "k", *ORDERS, "guarded", "guarded / best")
    ratios = []
    for case in PAGING:
        costs = [cost(case, f"oldest-first:evict={order}") for order in ORDERS]
        guarded = cost(case, "guarded", 2)
        ratios.append(guarded / min(costs))
        row(case[0].partition(".")[0], case[2], *costs, guarded, f"{ratios[-1]:.3f}")
    print(f"\nThe geometric mean is {geometric_mean(ratios):.3f}.")


if __name__ == "__main__":
    main()
