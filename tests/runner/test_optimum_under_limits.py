"""The optimum ignores waiting limits, and the commands that print ratios say so."""

import grbm_sim
from tests.helpers import cli, cli_json


def test_no_range_of_ratios_is_printed_that_ignores_the_limits():
    arguments = ("zipf:items=2000,colors=12", "-k", 2, "-b", 32, "--rate", 1, "--max-wait", 0)
    arguments += ("--policy", "guarded", "--time-limit", 0, "--seeds", 1)
    optimum = grbm_sim.optimum("zipf:items=2000,colors=12", servers=2, buffer=0).upper
    assert optimum == 932  # a limit of 0 leaves nothing to reorder
    for command in (["compare"], ["sweep", "--workers", 0]):
        shown = cli(*command, *arguments)
        assert "ignores waiting limits" in shown.stderr
        assert "at most" in shown.stdout
        assert " to " not in shown.stdout
        (row,) = cli_json(*command, *arguments)["rows"]
        assert row["ratio_low"] <= row["cost"] / optimum <= row["ratio_high"]
