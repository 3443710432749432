"""The trace options, in every command and in scenario files."""

import re
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json
from tests.traces.helpers import items_of, saved

pytestmark = pytest.mark.usefixtures("among_the_inputs")


@pytest.mark.parametrize("command", ["run", "optimum", "compare", "generate", "sweep", "shrink"])
def test_every_command_takes_several_files_and_passes_on_warnings(command):
    extra = {"sweep": "--workers 0", "shrink": "--while cost>0", "compare": "--policy ers"}
    files = ["six.csv", "comment_row.csv", *extra.get(command, "").split()]
    result = cli(command, *files)
    assert (result.exit_code, "comment_row.csv: skipped 1 row" in result.stderr) == (0, True)
    for twice in ("-k 1 --servers 2", "--format csv --format=text", "--header --no-header"):
        result = cli(command, *files, *twice.split())
        assert result.exit_code == 2
        assert re.search("(--servers|--format) is given twice|-header contradict", result.stderr)


def test_a_fork_reads_its_items_as_any_trace(tour_log):
    files = ("--items", "six.csv", "--items", "comment_row.csv", "--column", "color")
    result = cli_json("fork", tour_log, "--at", 2, *files)
    assert (result["items"], result["skipped_rows"], len(result["warnings"])) == (11, 1, 1)
    assert "only with --items" in cli("fork", tour_log, "--at", 2, "--column", "c").stderr


def test_an_axis_cannot_be_given_twice():
    result = cli("sweep", "tour", "--vary", "buffer=1", "--vary", "buffer=2")
    assert (result.exit_code, "buffer twice" in result.stderr) == (2, True)


def test_the_options_are_scenario_keys_and_python_arguments():
    keys = """source = ["a.csv", "b.csv"]\ncolumn = ["x", 2]\ntime_column = ["d", "t"]
        time_format = "%y%j %H"\nskip_bad_rows = true\nlimit = 3"""
    saved("d,t,x,2\n24001,1,a,b\n24001,x,a,b\n", "a.csv")
    saved("x,2,t,d\nc,d,2,24001\na,b,1,24002\ne,f,9,24009\n", "b.csv")
    in_file = items_of(saved(f"[workload]\n{keys}\n", "s.toml"))
    options = {"column": ["x", 2], "time_column": ("d", "t"), "time_format": "%y%j %H"}
    in_python = items_of([Path("a.csv"), Path("b.csv")], **options, skip_bad_rows=True, limit=3)
    assert in_file[:2] == in_python[:2] == (["a|b", "c|d", "a|b"], [0, 3600, 86400])


def test_a_limit_holds_for_any_source_and_keeps_the_warnings_so_far(tour_log):
    for source in ("a*99999999999", "zipf", "no-server", tour_log, iter("abc"), "long.lis"):
        assert grbm_sim.run(source, limit=2).items == 2
    result = grbm_sim.run(saved("n,color\n1,\n2,a\n3,b\n4,\n5,c,c\n"), limit=2)
    assert (result.items, result.skipped_rows, len(result.warnings)) == (2, 1, 1)
