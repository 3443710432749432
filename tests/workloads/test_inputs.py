"""The files of inputs/, each made up in the shape of one that people really have."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json
from tests.workloads.readers import INPUTS, SIX, items_of, mentions, refusal, saved

PATHS = "/a /b /a /c /a /b"
ADDRESSES = " ".join(f"192.0.2.{n}" for n in range(1, 7))


@pytest.fixture(autouse=True)
def among_the_inputs(in_scratch_folder):
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("arguments", "colors", "warning"),
    [
        ("w3c.log --column cs-uri-stem", PATHS, ""),
        ("hash_header.csv --no-header --column 2", "A B A C A B", "1 row with a comment"),
        ("hash_header_brackets.csv --no-header --column 3", "A B A C A B", "with a comment"),
        ("hash_header_brackets.csv --column key", "A B A C A B", ""),
        ("comment_row.csv", "red blue red", "comment.*line 4"),
        ("one_line.txt --format words", "4 1 2 4 3 1 4 2 5 4", ""),
        ("zero_size.oracleGeneral.bin", "1 4", "skipped 2 rows of size 0"),
        ("access_mixed.log --no-header --column 1", ADDRESSES, ""),
        ("volumes.spc --no-header --column 1 --column 2", "0|8 1|8 0|8 1|16 0|8 1|8", ""),
        ("line_separator.csv", "red blue", ""),
        ("two_line_header.csv", "a b", ""),
        ("inches.tsv", "a b c d", "quotes .* the first in line 2"),
        ("padded.txt.xz", "a b", ""),
        *(
            (f"six.{end}", " ".join(SIX), "")
            for end in ("xlsx", "parquet", "csv.bz2", "zip", "tar.gz")
        ),
        ("list.json", "4 1 2 4 3 1", ""),
        ("records.json", " ".join(SIX), ""),
        ("nested.jsonl --column request.uri", PATHS, ""),
        ("blocks.jsonl --column hash_ids", "0 1 2 0 3 0 1", ""),
        ("keys.be32 --format '>i4'", "1 2 1 3 1 2", ""),
        ("day1.csv day2.csv --column paint", " ".join(SIX), ""),
        (
            "access_cut.log --no-header --delimiter space --column 6 --skip-bad-rows",
            " ".join(f"GET /{path} HTTP/1.1" for path in "abcab"),
            "skipped 1 row.*line 3",
        ),
    ],
)
def test_read_as_meant(arguments, colors, warning):
    result = cli("generate", *shlex.split(arguments))
    assert " ".join(result.stdout.splitlines()) == colors, result.stderr
    assert re.search(warning, result.stderr) if warning else not result.stderr


@pytest.mark.parametrize(
    ("arguments", "span"),
    [
        ("hash_header.csv --column object --time-column time", 5),
        ("packed_time.csv --time-column when --time-format %Y%m%d%H%M%S", 2),
        ("ctime.csv --time-column when", 5),
        ("split_time.csv --time-column date --time-column time", 180_000),
        ("epoch_ms.csv --time-column ts --time-unit ms", 2.5),
        ("day1.csv day2.csv --column paint --time-column time", 12),
        ("blocks.jsonl --column hash_ids --time-column timestamp", 2),
        ("w3c.log --column cs-uri-stem --time-column date --time-column time", 5),
        ("access_mixed.log --no-header --column 6 --time-column 4", 5),
        ("access_mixed.log --no-header --column 6 --time-column 4 --time-column 5", 5),
    ],
)
def test_times_as_meant(arguments, span):
    result = cli_json("run", *shlex.split(arguments), "--no-log", "--policy", "oldest-first")
    assert (result["duration"], result["warnings"]) == (span, [])


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("w3c.log", "'date', 'time', 'cs-method', 'cs-uri-stem', 'sc-status', 'time-taken'"),
        ("one_line.txt", "--format words"),
        ("keys_wide.be64 --format oracle-general", "not oracle-general.*--format"),
        ("keys_wide.be64", "binary data"),
        ("keys.be32", "binary data"),
        ("packed_time.csv --time-column when", "--time-format '%Y%m%d%H%M%S'"),
        ("hex_header.txt", "header.*--column"),
        ("rw_repeats.trace", "table.*--column"),
        ("key_comma_early.csv --no-header --column 2", "line 2: .*5 cells.*Quote"),
        ("access_cut.log --no-header --column 6", "line 3: .*--skip-bad-rows"),
        ("day2.csv day1.csv --column paint --time-column time", "day1.csv, line 2: .*the files in"),
        ("day1.csv day3.csv --column paint", "day3.csv: .*no such"),
        ("six.csv --format npy", "not npy.*--format"),
        ("six.csv --format <u2", "text.*--format"),
        ("six.xlsx --format csv", "xlsx.*--format"),
        ("nested.jsonl --format csv", "JSON.*--format"),
        ("six.csv --format arc", "line 1: .*not ARC's four numbers"),
        ("six.csv --sheet 1", "workbook.*--sheet"),
        ("six.csv --time-unit ms", "--time-unit.*--time-column"),
    ],
)
def test_refused_with_the_cause(arguments, complaint):
    result = cli("run", *shlex.split(arguments), "--no-log")
    assert result.exit_code == 2
    assert re.search(complaint, result.stderr), result.stderr


def test_a_long_arc_run():
    result = cli_json("optimum", "long.lis", "-k", 4, "-b", 0, "--block-cost", 2)
    assert (result["lower"], result["upper"]) == (2_000_001, 2_000_001)


@pytest.mark.parametrize("mark", ["\u2028", "\u2029", "\x85"])
def test_only_cr_and_lf_end_a_line(mark):
    color = f"one{mark}two"
    text = json.dumps(color, ensure_ascii=False)
    for name, content in {
        "t.csv": f"color,n\n{color},1\nb,2\n",
        "t.jsonl": f'{{"color": {text}}}\n{{"color": "b"}}\n',
        "t.toml": f'[workload]\nsequence = [{text}, "b"]\n',
    }.items():
        assert items_of(saved(content, name))[0] == [color, "b"]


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


def test_optional_cells_at_the_end_of_a_row():
    options = {"header": False, "column": [1, 2], "time_column": 5}
    colors, _, result = items_of("umass_shape.spc", **options)
    assert colors == ["0|1000", "1|1000", "0|1000", "0|1016"]
    assert mentions(result.warnings, "extra cells", "line 4")
    mostly_long = saved("0,8,R,0.5,NT\n0,9,R,0.6,NT\n0,7,R,0.7\n")
    assert items_of(mostly_long, header=False, column=2)[0] == ["8", "9", "7"]
    shifted = saved("0,a,8,0.5\n0,b,8,0.6\n0,c,1,8,0.7\n")
    assert mentions(refusal(shifted, header=False, column=2), "line 3", "Quote")


@pytest.mark.parametrize(
    "path", [r"C:\data\missing.csv", "d:/data/missing", "C:missing.csv", "at-12:30.csv", r"C:\a=b"]
)
def test_a_missing_file_is_named_whole_despite_a_colon(path):
    for source in (path, f"repeat:part={path}"):
        assert mentions(refusal(source), path, "no such file")
    assert mentions(refusal(rf"{path}\w.py::f:n=1"), rf"{path}\w.py", "cannot read")
    assert r"C:\\rules\\mine" in cli("run", "tour", "--policy", r"C:\rules\mine").stderr


def test_a_computed_count_is_notation_although_it_has_a_slash():
    assert items_of("a*(b/2) x.y", buffer=4)[0] == ["a", "a", "x.y"]
    assert items_of(grbm_sim.concat(["a*(b/2) x.csv"]), buffer=4)[0] == ["a", "a", "x.csv"]
