"""The files of inputs/, each made up in the shape of one that people really have."""

import re
import shlex

import pytest

from tests.helpers import cli, cli_json
from tests.traces.helpers import SIX

pytestmark = pytest.mark.usefixtures("among_the_inputs")

PATHS = "/a /b /a /c /a /b"
ADDRESSES = " ".join(f"192.0.2.{n}" for n in range(1, 7))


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
