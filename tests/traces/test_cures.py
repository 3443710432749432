"""Each cure that a message names leads to the right items."""

import re
import shlex

import numpy as np
import pytest

from tests.helpers import cli, cli_json
from tests.traces.helpers import saved, workbook

TWO_SHEETS = workbook({"Mon": [["color"], ["a"]], "Tue": [["color"], ["b"]]})
KEYS = np.array([7, 8, 7])


def follow(command, content, given, hint, *others):
    """Return the arguments with `hint`, once a message has named it. NAME=x fills in a blank."""
    arguments = [command, saved(content), *shlex.split(given), *others]
    assert re.sub(r"=\S+", "", hint) in cli(*arguments).stderr
    return [*arguments, *shlex.split(re.sub(r"[A-Z]+=|=", " ", hint))]


@pytest.mark.parametrize(
    ("content", "given", "hint", "colors"),
    [
        ("id,paint\n1,a\n2,b\n", "", "--column=paint", "a;b"),
        ("1,a\n2,b\n", "", "--no-header --column NUMBER=2", "a;b"),
        ("1,a\n2,b\n", "", "--format text", "1,a;2,b"),
        ("7, 0, 1, 2\n", "", "--format words", "7;0;1;2"),
        ("7 0 1\n2 0\n", "", "--format words", "7;0;1;2;0"),
        ("a b c a\n", "", "--format words", "a;b;c;a"),
        ("sky blue\n", "", "--format text", "sky blue"),
        ("7 " * 600_000 + "8", "--limit 2", "--format words", "7;7"),
        ("1,2\n2,3\n3,1\n", "--column 2", "--no-header", "2;3;1"),
        ("page\n1\n2\n3\n", "", "--column 'page'", "1;2;3"),
        ("page\n1\n2\n3\n", "", "--format text", "page;1;2;3"),
        ('"Paint Color"\nsky blue\nred\n', "", "--column 'Paint Color'", "sky blue;red"),
        ("checkpoint\nM01\nM02\nM01\n", "", "--column 'checkpoint'", "M01;M02;M01"),
        ("op addr\nr 10\nw 20\n", "", "--column NAME=addr", "10;20"),
        ("R a\nW b\nR a\n", "", "--no-header --column NUMBER=2", "a;b;a"),
        ("RAL 9010\nRAL 5002\n", "", "--format text", "RAL 9010;RAL 5002"),
        ("ann red\nbob blue\n", "", "--no-header --column NUMBER=2", "red;blue"),
        ("1\n2\n3\nEND\n", "", "--format text", "1;2;3;END"),
        ("10 2 0 0\n5 1 0 1\n", "", "--format arc", "10;11;5"),
        ("10 2 0 0\n5 1 0 1\n", "", "--no-header --column NUMBER=1", "10;5"),
        ("10 2 0 0\n", "", "--format words", "10;2;0;0"),
        ("1,5;a\n2,5;b\n", "--no-header --column 2", "--delimiter ';'", "a;b"),
        ("0:0,1 I x y z\n0:0,2 I x y w\n", "--no-header --column 2", "--delimiter space", "I;I"),
        ("n,color\n1,a\n2,b,c\n3,d\n", "", "--skip-bad-rows", "a;d"),
        ('{"color": "a"}\n{"color": \n{"color": "b"}\n', "", "--skip-bad-rows", "a;b"),
        ('{"color": {"name": "a"}}\n', "", "--column=color.name", "a"),
        ('[[0, "a"], [1, "b"]]', "", "--column=2", "a;b"),
        ("да\nдым\n".encode("cp1251"), "", "--encoding=cp1251", "да;дым"),
        (KEYS.astype(">i4").tobytes(), "", "--format '>i4'", "7;8;7"),
        (KEYS.astype("<u8").tobytes(), "", "--format '<u8'", "7;8;7"),
        (TWO_SHEETS, "", "--sheet=Tue", "b"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_hints_about_colors(content, given, hint, colors):
    result = cli(*follow("generate", content, given, hint))
    assert ";".join(result.stdout.splitlines()) == colors, result.stderr


@pytest.mark.parametrize(
    ("cells", "hint", "span"),
    [
        ("20240301085958 20240301090000", "--time-format '%Y%m%d%H%M%S'", 2),
        ("20240301085958 20240301090000", "--time-unit s", 4042),
        ("20240301085958.5 20240301090000", "--time-format '%Y%m%d%H%M%S.%f'", 1.5),
        ("20240301085958500 20240301090000000", "--time-format '%Y%m%d%H%M%S%f'", 1.5),
        ("202403010859 202403010900", "--time-format '%Y%m%d%H%M'", 60),
        ("2024030123 2024030200", "--time-format '%Y%m%d%H'", 3600),
        ("20240229 20240301", "--time-format '%Y%m%d'", 86400),
        ("085958 085959 090000", "--time-format '%H%M%S'", 2),
        ("12345 12400", "--time-format '%H%M%S'", 15),
        ("95959.5 100000.5", "--time-format '%H%M%S.%f'", 1),
        ("085958500 090000000", "--time-format '%H%M%S%f'", 1.5),
        ("80000 90000", "--time-format '%H%M%S'", 3600),
        ("59:58 59:59", "--time-format '%M:%S'", 1),
        ("20240301.0859 20240301.0900", "--time-format '%Y%m%d.%H%M'", 60),
        ("0859 0900", "--time-format '%H%M'", 60),
        ("240301085958 240301090000", "--time-format '%y%m%d%H%M%S'", 2),
        ("240229 240301", "--time-format '%y%m%d'", 86400),
        ("27022024 28022024", "--time-format '%d%m%Y'", 86400),
        ("02292024 03012024", "--time-format '%m%d%Y'", 86400),
        ("45611.75 45612.25", "--time-unit d", 43200),
        ("1709280000000 1709280000500", "--time-unit ms", 0.5),
        ("1709280000000000 1709280000500000", "--time-unit us", 0.5),
        ("1709280000000000000 1709280000000000002", "--time-unit ns", 2e-9),
        ("01/02/2024 02/02/2024", "--date-order dmy", 86400),
        ("01/02/2024 02/02/2024", "--date-order mdy", 31 * 86400),
        ("Feb29_23h Mar01_01h", "--time-format=%b%d_%Hh", 7200),
        ("1 never 4", "--skip-bad-rows", 3),
    ],
)
def test_hints_about_times(cells, hint, span):
    content = "t,color\n" + "".join(f"{cell},a\n" for cell in cells.split())
    result = cli_json(*follow("run", content, "--time-column t --no-log", hint))
    assert result["duration"] == span
    assert len(result["warnings"]) == ("skip" in hint)


def test_the_hint_about_the_unit_of_service_times():
    given = "--time-column t --time-unit ms --service-column s --no-log -b 0 --policy oldest-first"
    arguments = follow("run", "t,s,color\n0,500,a\n2000,500,a\n", given, "--service-unit=ms")
    assert cli_json(*arguments)["duration"] == 2.5
