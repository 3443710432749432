"""The table and the picture of docs/background/growth.md: each rule on its worst known family.

python -m tests.benchmarks.growth [PICTURE.png]

It takes about three minutes on two cores. The picture needs Chromium.
"""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from plotly.subplots import make_subplots

from grbm_sim.adversary.growth.measure import measure
from grbm_sim.runner.workers import Workers
from grbm_sim.scenario.loader import resolve
from grbm_sim.viewer.palette import HUES

SIZES = (16, 64, 256, 1024, 4096)
MOST_ITEMS = 4_300_000
RULES = ("most-common", "least-recent", "oldest-first", "square-root", "forecast")
STYLES = {"the rule": ("red", "circle"), "ers": ("blue", "square"), "guarded": ("green", "diamond")}


def fits(rule, buffer):
    colors = resolve(f"growth-{rule}", {}).workload().colors(buffer=buffer)
    return next(itertools.islice(colors, MOST_ITEMS, None), None) is None


def measured(task):
    rule, buffer, policy = task
    scenario = resolve(f"growth-{rule}", {"policy": rule if policy == "the rule" else policy})
    return measure(scenario.source.recipe, scenario, None, buffer, 0)[0]


def draw(found, path):
    figure = make_subplots(
        1, len(RULES), shared_yaxes=True, subplot_titles=RULES, horizontal_spacing=0.02
    )
    for (column, rule), (policy, (hue, symbol)) in itertools.product(
        enumerate(RULES, 1), STYLES.items()
    ):
        sizes = [b for b in SIZES if (rule, b, policy) in found]
        figure.add_scatter(
            x=sizes,
            y=[found[rule, b, policy].ratio for b in sizes],
            name=policy,
            showlegend=column == 1,
            marker={"color": HUES[hue], "symbol": symbol, "size": 8},
            row=1,
            col=column,
        )
    figure.update_xaxes(type="log", tickvals=SIZES, range=[1, 3.8], title="buffer size, b")
    figure.update_yaxes(type="log", tickvals=[1, 2, 5, 10, 20, 50, 100, 200, 500])
    figure.update_yaxes(title="cost over that of a good schedule", col=1)
    figure.update_layout(
        template="plotly_white",
        width=1000,
        height=400,
        margin={"l": 60, "r": 10, "t": 70, "b": 50},
        legend={"orientation": "h", "x": 0.5, "xanchor": "center", "y": 1.22},
    )
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "growth.html")
        page.write_text(figure.to_html(config={"staticPlot": True}), encoding="utf-8")
        options = ["--headless", "--window-size=1020,420", "--force-device-scale-factor=1.5"]
        options += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = ["chromium", *options, "--hide-scrollbars", f"--screenshot={path}", page]
        subprocess.run(command, check=True, capture_output=True)


def main(picture=None):
    cases = [(rule, b) for rule in RULES for b in SIZES if fits(rule, b)]
    with Workers() as pool:
        found = dict(pool.results(measured, [(*case, p) for case in cases for p in STYLES]))
    print("| family of | b | items | the rule | `ers` | `guarded` | guard's operations |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for rule, b in cases:
        row = [found[rule, b, policy] for policy in STYLES]
        ratios = " | ".join(f"{size.ratio:.1f}" for size in row)
        acted = row[-1].stats["guarded_operations"]
        print(f"| `{rule}` | {b:,} | {row[0].items:,} | {ratios} | {acted:,} |")
    if picture is not None:
        draw(found, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
