"""The table and the picture of docs/background/growth.md: each policy on its worst known family.

python -m tests.benchmarks.growth [PICTURE.png]

It takes about four minutes on two cores.
"""

import sys

from matplotlib.figure import Figure

from grbm_sim.adversary.growth.player import Player
from grbm_sim.adversary.growth.runs import read_runs
from grbm_sim.adversary.growth.schedules import find_schedule, replay
from grbm_sim.model.deadline import Deadline
from grbm_sim.runner.workers import Workers
from grbm_sim.scenario.loader import resolve
from grbm_sim.scenario.policy_factory import make_policy
from grbm_sim.viewer.palette import HUES

SIZES = (16, 64, 256, 1024, 4096)
MOST_ITEMS = 4_300_000
TRAPPED = ("most-common", "least-recent", "oldest-first", "square-root", "forecast")
STYLES = {
    "the rule": {"color": HUES["red"], "marker": "o", "linestyle": "-"},
    "ers": {"color": HUES["blue"], "marker": "s", "linestyle": "--"},
    "guarded": {"color": HUES["green"], "marker": "D", "linestyle": ":"},
}


def measure_row(case):
    """Return the row of one family at one size, or None if it has too many items there."""
    trapped, buffer = case
    scenario = resolve(f"growth-{trapped}", {"buffer": buffer})
    runs, is_whole = read_runs(scenario.workload().recipe, scenario.model, Deadline(None))
    if not is_whole or runs.items > MOST_ITEMS:
        return None
    against = replay(find_schedule(runs, scenario.model), runs, scenario.model)
    row = {"items": runs.items}
    for name in STYLES:
        policy = make_policy(trapped if name == "the rule" else name)
        player = Player(policy, scenario.model, 0, lambda _: False)
        row[name] = max(1, player.feed(runs) / against)
        if name == "guarded":
            row["guard"] = policy.stats()["guarded_operations"]
    return row


def draw(rows, path):
    figure = Figure(figsize=(10, 3.9), dpi=150, layout="constrained")
    panels = figure.subplots(1, len(TRAPPED), sharex=True, sharey=True)
    for panel, trapped in zip(panels, TRAPPED, strict=True):
        sizes = [b for b in SIZES if (trapped, b) in rows]
        for name, style in STYLES.items():
            ratios = [rows[trapped, b][name] for b in sizes]
            panel.plot(sizes, ratios, label=name, markersize=5, **style)
        panel.set(title=trapped, xscale="log", yscale="log")
        panel.set_xticks(SIZES, [str(b) for b in SIZES], fontsize=8)
        ticks = [1, 2, 5, 10, 20, 50, 100, 200, 500]
        panel.set_yticks(ticks, [str(tick) for tick in ticks])
        panel.minorticks_off()
        panel.grid(color="0.9")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("cost over that of a good schedule")
    figure.supxlabel("buffer size, b (k = 1, block cost 1; both axes logarithmic)", fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(path)


def print_table(rows):
    print("| family of | b | items | the rule | `ers` | `guarded` | guard's operations |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for (trapped, b), row in rows.items():
        ratios = " | ".join(f"{row[name]:.1f}" for name in STYLES)
        print(f"| `{trapped}` | {b:,} | {row['items']:,} | {ratios} | {row['guard']:,} |")


def main(picture=None):
    cases = [(trapped, b) for trapped in TRAPPED for b in SIZES]
    with Workers() as pool:
        found = dict(pool.results(measure_row, cases))
    rows = {case: found[case] for case in cases if found[case] is not None}
    print_table(rows)
    if picture is not None:
        draw(rows, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
