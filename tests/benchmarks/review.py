"""The CPU time of reviews, and how it grows with the length of the input.

python -m tests.benchmarks.review FOLDER_OF_TRACES
"""

import sys
import tempfile
import time
from pathlib import Path

import grbm_sim
import grbm_sim.offline.regret.remembering  # so that no row includes loading the search
from grbm_sim.scenario.loader import resolve


def colors_of(path, column=None):
    return list(resolve(path, {"column": column}).workload().colors())


def main(folder):
    day = colors_of(folder / "renault_A_024.txt", "Paint Color")
    tools = colors_of(folder / "nist_mazak01_tool_changes.csv", "tool_number")
    inputs = {
        "renault_A_048": (colors_of(folder / "renault_A_048.txt", "Paint Color"), 1, 8),
        "renault_A_024": (day, 1, 8),
        "renault_A_024, ten times over": (day * 10, 1, 8),
        "the start of nist": (tools[:1000], 1, 4),
        "cpp": (colors_of(folder / "cpp.trace.gz"), 100, 0),
    }
    seconds = {}
    for name, (colors, servers, buffer) in inputs.items():
        model = {"servers": servers, "buffer": buffer, "block_cost": 2}
        with tempfile.TemporaryDirectory() as scratch:
            result = grbm_sim.run(colors, **model, policy="oldest-first", log=f"{scratch}/r.jsonl")
            began = time.process_time()
            found = grbm_sim.review(result)
            seconds[name] = time.process_time() - began
        mistakes = f"{len(found.mistakes):,}" + ("" if found.complete else ", not complete")
        cells = name, f"{len(colors):,}", servers, buffer, mistakes, f"{seconds[name]:.1f}"
        print("|", " | ".join(map(str, cells)), "|")
    growth = seconds["renault_A_024, ten times over"] / seconds["renault_A_024"]
    print(f"Ten days take {growth:.1f} times as long as one.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
