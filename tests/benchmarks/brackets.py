"""The brackets of docs/background/optimum.md, and each built-in policy's ratio to the optimum.

python -m tests.benchmarks.brackets FOLDER_OF_TRACES [--skip OLTP] [--only lora] [--ratios]
"""

import argparse
import re
import time
from pathlib import Path

import grbm_sim
from grbm_sim.policies.best import Best
from grbm_sim.policies.registry import POLICIES
from tests.helpers import ROOT

# name: file, column, k, b, time limit, block costs
CASES = {
    "renault_A_048": ("renault_A_048.txt", "Paint Color", 2, 8, 10, (1, 2)),
    "lora": ("lora_request_trace.csv", "checkpoint_model_version_id", 4, 32, 30, (1, 2)),
    "nist": ("nist_mazak01_tool_changes.csv", "tool_number", 4, 8, 30, (1, 2)),
    "cpp": ("cpp.trace.gz", None, 50, 16, 30, (1, 2)),
    "multi1": ("multi1.trace.gz", None, 50, 16, 30, (1, 2)),
    "OLTP": ("OLTP.lis.zst", None, 100, 16, 300, (1,)),
    # One server: the classic reordering buffer problem
    "renault_A_048_b8": ("renault_A_048.txt", "Paint Color", 1, 8, 10, (1, 2)),
    "renault_A_024_b8": ("renault_A_024.txt", "Paint Color", 1, 8, 10, (1, 2)),
    "renault_A_024_b16": ("renault_A_024.txt", "Paint Color", 1, 16, 30, (1, 2)),
    "renault_A_048_b32": ("renault_A_048.txt", "Paint Color", 1, 32, 10, (1, 2)),
    "renault_A_024_b32": ("renault_A_024.txt", "Paint Color", 1, 32, 10, (1, 2)),
    "renault_B_028_b32": ("renault_B_028.txt", "Paint Color", 1, 32, 10, (1, 2)),
    "renault_B_035_b32": ("renault_B_035.txt", "Paint Color", 1, 32, 10, (1, 2)),
    "lora_b32": ("lora_request_trace.csv", "checkpoint_model_version_id", 1, 32, 30, (1, 2)),
    "nist_b8": ("nist_mazak01_tool_changes.csv", "tool_number", 1, 8, 30, (1, 2)),
}
WITHOUT_POLICIES = {name for name, case in CASES.items() if name == "OLTP" or case[2] == 1}
COMPARED = [name for name, kind in POLICIES.items() if kind is not Best]  # it needs a tiny model


def arguments(folder, name, block_cost):
    file, column, k, b, _, _ = CASES[name]
    model = {"servers": k, "buffer": b, "block_cost": block_cost}
    return {"source": folder / file, "column": column, **model}


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def solved(folder, names):
    """Print the table of brackets, and return them by name and block cost."""
    grbm_sim.optimum("uniform:items=500,colors=30", buffer=20, time_limit=1)  # compiles
    row("trace | items | k | b | block cost | lower | upper | upper / lower | limit, s | CPU, s")
    print("|---" + "|--:" * 9 + "|")
    brackets = {}
    for name in names:
        *_, k, b, limit, block_costs = CASES[name]
        for block_cost in block_costs:
            began = time.process_time()
            found = grbm_sim.optimum(**arguments(folder, name, block_cost), time_limit=limit)
            brackets[name, block_cost] = lower, upper = found.lower, found.upper
            figures = f"{lower:,}", f"{upper:,}", f"{upper / lower:.4f}", limit
            used = f"{time.process_time() - began:.1f}"
            row(name, f"{found.items:,}", k, b, block_cost, *figures, used)
    return brackets


def documented():
    """Return the brackets that docs/background/optimum.md has."""
    path = ROOT / "docs" / "background" / "optimum.md"
    page = path.read_text(encoding="utf-8").replace(",", "")
    rows = re.findall(r"^\| (\w+) \|(?: \d+ \|){3} (\d) \| (\d+) \| (\d+) \|", page, re.MULTILINE)
    return {(name, int(cost)): (int(lower), int(upper)) for name, cost, lower, upper in rows}


def print_ratios(folder, names, brackets, block_cost):
    """Print each policy's mean cost over three seeds, divided by `upper` and by `lower`."""
    cells = {policy: [] for policy in COMPARED}
    for name in names:
        lower, upper = brackets[name, block_cost]
        options = arguments(folder, name, block_cost)
        for run in grbm_sim.compare(policies=COMPARED, seeds=3, time_limit=0, **options).rows:
            cells[run["policy"]].append(f"{run['cost'] / upper:.2f}–{run['cost'] / lower:.2f}")
    print(f"\nCost / optimum at block cost {block_cost}\n")
    row("policy", *(f"{name}, k={CASES[name][2]}, b={CASES[name][3]}" for name in names))
    print("|---" + "|--:" * len(names) + "|")
    for policy, ratios in cells.items():
        row(policy, *ratios)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--skip", nargs="+", default=[], choices=CASES)
    parser.add_argument("--only", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--ratios", action="store_true", help="take the brackets from the docs")
    given = parser.parse_args()
    names = [name for name in given.only if name not in given.skip]
    brackets = documented() if given.ratios else solved(given.folder, names)
    if short := [name for name in names if name not in WITHOUT_POLICIES]:
        for block_cost in (1, 2):
            print_ratios(given.folder, short, brackets, block_cost)


if __name__ == "__main__":
    main()
