"""A trace that is ambiguous or broken is refused with its cause."""

import gzip

import pytest
import zstandard

import grbm_sim
from tests.traces.helpers import read


@pytest.mark.parametrize(
    ("content", "options", "complaint"),
    [
        ("id,paint\n1,a\n2,b\n", {}, "line 1: .*--column.*'id', 'paint'"),
        ("1,a\n2,b\n", {}, "--column.*--no-header"),
        ("id,paint\n1,a\n", {"column": "pain"}, "'pain'.*'paint'"),
        ("Color,color \n1,a\n", {"column": "COLOR"}, "1 and 2.*Rename"),
        ("a;color,b\n1;2,3\n", {"column": "x"}, "no column"),
        ("id,color\n1,a\n2,dark, red\n", {}, "line 3: .*3 cells.*Quote"),
        ('id,color\n1,"a\n2,b\n', {}, "line 2: .*quotes.*--skip-bad-rows"),
        ("page\n1\n2\n3\n", {}, "header.*--column 'page'"),
        ("1 a\n2 b\n3 a\n", {}, "table.*2 columns.*--column"),
        ("10 3 0 0\n5 1 0 1\n", {}, "ambiguous.*--format arc"),
        (bytes(range(256)), {}, "binary.*--format"),
        (b"a\n" * 20_000 + b"\0", {}, "line 20001: .*binary"),
        ("é\n".encode() + b"a\n\xe9\n", {}, "line 3: .*utf-8.*--encoding"),
        (b"a\xff\n" + "grün\n".encode(), {}, "line 2: .*UTF-8.*--encoding"),
        (b"PK\x03\x04", {}, "damaged"),
        (gzip.compress(b"a\n" * 99, mtime=0)[:-9], {}, "cut short"),
        (zstandard.compress(b"a\n" * 99)[:-2], {}, "cut short"),
        ('{"color": "a"}\n{"color": \n', {}, "line 2: .*JSON.*--skip-bad-rows"),
        ('[{"color": "a"}\n', {}, "array.*end"),
        (
            "t,color\n2,a\n3,a\n1,a\n",
            {"time_column": "t"},
            "line 4: .*backwards.* 3 .* 1.*sort",
        ),
        ("t,color\n1,a\nnan,a\n", {"time_column": "t"}, "line 3: .*nan.*--time-format"),
        ("t,color\n1/2/2024,a\n2/2/2024,a\n", {"time_column": "t"}, "line 3: .*--date-order dmy"),
        ("t;color\n1;a\n1,234;a\n", {"time_column": "t"}, "line 3: .*ambiguous"),
        (
            "t,color\n2024-01-01,a\n2024-01-02 00:00Z,a\n",
            {"time_column": "t"},
            "line 3: .*time zone",
        ),
        ("", {}, "the input is empty"),
        ("id,color\n", {}, "the input is empty"),
        ("id,color\n1,\n", {}, "no row has a color"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(content, options, complaint):
    with pytest.raises(grbm_sim.InputError, match=f"^trace.*{complaint}"):
        read(content, **options)
