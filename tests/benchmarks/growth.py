"""The tables and pictures of docs/background/growth.md: policies on their worst known families.

python -m tests.benchmarks.growth [b|k [PICTURE.png]]

Growth in b takes about five minutes on one core, and growth in k under one.
"""

import statistics
import sys

from matplotlib.figure import Figure

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.problem import Model
from grbm_sim.scenario.loader import resolve
from grbm_sim.scenario.policy_factory import make_policy
from grbm_sim.search.growth.families.runs import read_runs
from grbm_sim.search.growth.playing.player import Player
from grbm_sim.search.growth.playing.schedules import find_schedule, replay
from grbm_sim.viewer.palette import HUES

STYLES = {
    "the rule": {"color": HUES["red"], "marker": "o", "linestyle": "-"},
    "LRU": {"color": HUES["red"], "marker": "o", "linestyle": "-"},
    "marking": {"color": "0.35", "marker": "^", "linestyle": "-."},
    "ers": {"color": HUES["blue"], "marker": "s", "linestyle": "--"},
    "guarded": {"color": HUES["green"], "marker": "D", "linestyle": ":"},
}
GUARDS = ("guarded_operations", "second_guard_operations")

# For each panel: the rule, its worst known family as a scenario or a text, and the largest b.
BUFFER_PANELS = {
    "most-common": ("most-common", "growth-most-common", 1024),
    "least-recent": ("least-recent", "growth-least-recent", 4096),
    "oldest-first": ("oldest-first", "growth-oldest-first", 4096),
    "square-root": ("square-root", "growth-square-root", 1024),
    "forecast": ("forecast", "growth-forecast-flood", 256),
    "forecast, quiet stretches": ("forecast", "quiet-stretches", 64),
    "bounded-waste": ("bounded-waste", "(p*next(2, of=2) q*next(b, of=b))*(8*b + 1)", 256),
    "guarded": (None, "(p*next(1, of=b + 1) x)*(4*b*b + 1)", 256),
}
BUFFERS = (16, 64, 256, 1024, 4096)

SERVER_PANELS = {
    "a loop over k + 1 colors": "(p*next(k + 1, of=k + 1))*(8*k)",
    "the same in pairs, after a scan": "n*new(k) (p*next(k + 1, of=k + 1, each=2))*(8*k)",
}
SERVER_POLICIES = {
    "LRU": "oldest-first",
    "marking": "oldest-first:evict=marking",
    "ers": "ers",
    "guarded": "guarded",
}
SERVERS = (4, 16, 64)
SERVER_SEEDS = range(3)


def measure_row(source, model, policies, seeds):
    """Return the items, each policy's mean ratio, and the operations under a guard."""
    runs, _ = read_runs(resolve(source, {}).workload().recipe, model, Countdown(None))
    against = replay(find_schedule(runs, model), runs, model)
    row = {"items": runs.items, "guard": 0}
    for name, spec in policies.items():
        costs = []
        for seed in seeds:
            policy = make_policy(spec)
            costs.append(Player(policy, model, seed, lambda _: False).feed(runs))
            row["guard"] += sum(policy.stats().get(key, 0) for key in GUARDS)
        row[name] = max(1, statistics.mean(costs) / against)
    return row


def measure_buffers():
    rows = {}
    for title, (rule, source, largest) in BUFFER_PANELS.items():
        policies = {"the rule": rule} if rule else {}
        policies |= {"ers": "ers", "guarded": "guarded"}
        rows[title] = {
            b: measure_row(source, Model(1, b), policies, [0]) for b in BUFFERS if b <= largest
        }
    return rows


def measure_servers():
    return {
        title: {
            k: measure_row(text, Model(k, 0, 2), SERVER_POLICIES, SERVER_SEEDS) for k in SERVERS
        }
        for title, text in SERVER_PANELS.items()
    }


def draw_panels(panels, rows, sizes, ticks):
    for panel, (title, by_size) in zip(panels, rows.items(), strict=True):
        for name, style in STYLES.items():
            if name in by_size[sizes[0]]:
                ratios = [row[name] for row in by_size.values()]
                panel.plot(list(by_size), ratios, label=name, markersize=5, **style)
        panel.set(title=title, xscale="log", yscale="log", xlim=(sizes[0] / 1.5, sizes[-1] * 1.5))
        panel.set_xticks(sizes, [str(size) for size in sizes], fontsize=9)
        panel.set_yticks(ticks, [str(tick) for tick in ticks], fontsize=9)
        panel.minorticks_off()
        panel.grid(color="0.9")
        panel.spines[["top", "right"]].set_visible(False)
    lines, names = panels[0].get_legend_handles_labels()
    panels[0].figure.legend(lines, names, loc="outside upper center", ncols=4, frameon=False)


def draw_buffers(rows):
    figure = Figure(figsize=(10, 6.2), dpi=130, layout="constrained")
    panels = figure.subplots(2, 4, sharey=True).ravel()
    draw_panels(panels, rows, BUFFERS, [1, 2, 5, 10, 20, 50, 100, 200, 500])
    figure.supylabel("cost over that of a good schedule", fontsize=11)
    figure.supxlabel("buffer size, b (k = 1, block cost 1; both axes logarithmic)", fontsize=11)
    return figure


def draw_servers(rows):
    figure = Figure(figsize=(7, 3.8), dpi=130, layout="constrained")
    draw_panels(figure.subplots(1, 2, sharey=True), rows, SERVERS, [1, 2, 5, 10, 20, 50, 100])
    figure.supylabel("cost over the optimum", fontsize=11)
    figure.supxlabel("servers, k (b = 0, block cost 2; both axes logarithmic)", fontsize=11)
    return figure


def print_table(rows, letter, names):
    print(f"| family | {letter} | items | {' | '.join(names)} | under a guard |")
    print("|---" + "|--:" * (len(names) + 3) + "|")
    for title, by_size in rows.items():
        for size, row in by_size.items():
            ratios = " | ".join(f"{row[name]:.1f}" if name in row else "" for name in names)
            print(f"| {title} | {size:,} | {row['items']:,} | {ratios} | {row['guard']:,} |")


def main(letter="b", picture=None):
    if letter == "k":
        rows = measure_servers()
        print_table(rows, letter, list(SERVER_POLICIES))
        figure = draw_servers(rows)
    else:
        rows = measure_buffers()
        print_table(rows, letter, ["the rule", "ers", "guarded"])
        figure = draw_buffers(rows)
    if picture is not None:
        figure.savefig(picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
