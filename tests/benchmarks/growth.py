"""The table and the picture of docs/background/growth.md: each policy on its worst known family.

python -m tests.benchmarks.growth [PICTURE.png]

It takes about two minutes on two cores.
"""

import itertools
import sys

from matplotlib.figure import Figure

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.workers import Workers
from grbm_sim.scenario.loader import resolve
from grbm_sim.scenario.policy_factory import make_policy
from grbm_sim.search.growth.families.runs import read_runs
from grbm_sim.search.growth.playing.player import Player
from grbm_sim.search.growth.playing.schedules import find_schedule, replay
from grbm_sim.viewer.palette import HUES

SIZES = (16, 64, 256, 1024, 4096)
MOST_ITEMS = 4_300_000
# Each policy's worst known family: a bundled scenario, or a text in the sequence notation.
FAMILIES = {
    "most-common": "growth-most-common",
    "least-recent": "growth-least-recent",
    "oldest-first": "growth-oldest-first",
    "square-root": "growth-square-root",
    "forecast": "growth-forecast-flood",
    "bounded-waste": "(p*next(2, of=2) q*next(b, of=b))*(8*b + 1)",
    "guarded": "(p*next(1, of=b + 1) x)*(4*b*b + 1)",
}
STYLES = {
    "the rule": {"color": HUES["red"], "marker": "o", "linestyle": "-"},
    "ers": {"color": HUES["blue"], "marker": "s", "linestyle": "--"},
    "guarded": {"color": HUES["green"], "marker": "D", "linestyle": ":"},
}


def measure_row(case):
    """Return the row of one family at one size, or None if it has too many items there."""
    trapped, buffer = case
    scenario = resolve(FAMILIES[trapped], {"buffer": buffer})
    colors = scenario.workload().colors(buffer=buffer)
    if next(itertools.islice(colors, MOST_ITEMS, None), None) is not None:
        return None
    runs, _ = read_runs(scenario.workload().recipe, scenario.model, Countdown(None))
    against = replay(find_schedule(runs, scenario.model), runs, scenario.model)
    row = {"items": runs.items}
    for name in STYLES:
        if (name, trapped) == ("the rule", "guarded"):
            continue
        policy = make_policy(trapped if name == "the rule" else name)
        player = Player(policy, scenario.model, 0, lambda _: False)
        row[name] = max(1, player.feed(runs) / against)
        if name == "guarded":
            row["guard"] = policy.stats()["guarded_operations"]
    return row


def draw(rows, path):
    figure = Figure(figsize=(10, 6), dpi=130, layout="constrained")
    *panels, spare = figure.subplots(2, 4, sharey=True).flat
    for panel, trapped in zip(panels, FAMILIES, strict=True):
        for name, style in STYLES.items():
            sizes = [b for b in SIZES if name in rows.get((trapped, b), ())]
            ratios = [rows[trapped, b][name] for b in sizes]
            panel.plot(sizes, ratios, label=name, markersize=5, **style)
        panel.set(title=trapped, xscale="log", yscale="log", xlim=(11, 6000))
        panel.set_xticks(SIZES, [str(b) for b in SIZES], fontsize=9)
        ticks = [1, 2, 5, 10, 20, 50, 100, 200, 500]
        panel.set_yticks(ticks, [str(tick) for tick in ticks], fontsize=9)
        panel.minorticks_off()
        panel.grid(color="0.9")
        panel.spines[["top", "right"]].set_visible(False)
    spare.set_axis_off()
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.supylabel("cost over that of a good schedule", fontsize=11)
    figure.supxlabel("buffer size, b (k = 1, block cost 1; both axes logarithmic)", fontsize=11)
    figure.savefig(path)


def print_table(rows):
    print("| family of | b | items | the rule | `ers` | `guarded` | guard's operations |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for (trapped, b), row in rows.items():
        ratios = " | ".join(f"{row[name]:.1f}" if name in row else "" for name in STYLES)
        print(f"| `{trapped}` | {b:,} | {row['items']:,} | {ratios} | {row['guard']:,} |")


def main(picture=None):
    cases = [(trapped, b) for trapped in FAMILIES for b in SIZES]
    with Workers() as pool:
        found = dict(pool.results(measure_row, cases))
    rows = {case: found[case] for case in cases if found[case] is not None}
    print_table(rows)
    if picture is not None:
        draw(rows, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
