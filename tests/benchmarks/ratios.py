"""The table of docs/background/results.md: the rules' exact ratios, beside the best possible.

python -m tests.benchmarks.ratios
"""

import time

import grbm_sim

RULES = ["oldest-first", "least-recent", "most-common", "bounded-waste", "round-robin"]
# k, b, and the colors of the game
SIZES = [
    (0, 2, 5),
    (0, 3, 4),
    (1, 1, 5),
    (1, 2, 4),
    (1, 3, 3),
    (1, 4, 3),
    (2, 0, 5),
    (2, 1, 5),
    (2, 2, 4),
    (3, 1, 5),
]
LIMITS = {"max_states": 250_000, "time_limit": 600}


def cell(**options):
    found = grbm_sim.ratio(**options, **LIMITS)
    return found.fraction if found.exact else f"≥ {found.fraction}"


def main():
    print("| block cost | k | b |", " | ".join(RULES), "| best possible | on colors |")
    print("|--:" * (len(RULES) + 5) + "|")
    for block_cost in (1, 2):
        for servers, buffer, colors in SIZES:
            if servers == 0 and block_cost == 2:
                continue  # it doubles both sides' cost
            model = {"block_cost": block_cost, "servers": servers, "buffer": buffer}
            rules = [cell(policy=rule, **model) for rule in RULES]
            row = [*model.values(), *rules, cell(best=True, colors=colors, **model), colors]
            print("|", " | ".join(map(str, row)), "|", flush=True)
    print(f"\n{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
