"""Separators, headers, comments and quotes as other programs write them."""

import gzip
import re

import numpy as np
import pytest

import grbm_sim
from grbm_sim.scenario.sources import make_workload
from grbm_sim.traces.options import TraceOptions
from tests.helpers import cli
from tests.traces.helpers import items_of, read, saved

BY_NUMBER = {"header": False, "column": 2}


def streamed(content, **options):
    return list(make_workload(saved(content), TraceOptions(**options)).colors())


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("#time,color\n0,a\n1,b\n", {}, ""),
        ("Monday\n\n# t,color\n0,a\n1,b\n", {"time_column": "t"}, ""),
        ('"# t","color"\n0,a\n1,b\n', {"time_column": "t"}, ""),
        ("#N/A,a\n1,b\n", BY_NUMBER, ""),
        ("n,color\n0,a\n// x, y\n% x, y\n1,b\n", {}, "skipped 2 rows with a comment"),
        ("#Fields: key ua\na M(X;Y)\nb M(X;Y)\n", {"header": False, "column": 1}, "comment"),
        ("#Fields: t key\n0\ta\n#Fields: key t\nb\t1\n", {"column": "key"}, "comment"),
        ('{"n": 1}\n' * 300 + '{"key": ["a", "b"]}', {"column": "key"}, "skipped 300 rows"),
        ("#time,key\n0,a\n1,b\n", BY_NUMBER, "comment"),
        ("Sales\ncolor,2023\na,5\nb,6\n", {}, ""),
        ("#,color\n0,a\n1,b\n", {"time_column": "#"}, ""),
        ("# of cars,key\n0,a\n1,b\n", {"column": "key"}, ""),
        ("# sorted by,color\ncolor,n\na,0\nb,1\n", {}, ""),
        ("# note\n" * 500 + "n,color\n0,a\n1,b\n", {}, ""),
        ("% made by hand\n% t key\n0 a\n1 b\n", {"column": "key"}, ""),
        ("// t, key\n0,a\n1,b\n", BY_NUMBER, "comment"),
        (
            "#separator \\x09\n#fields\tt\tkey\n#types\tx\ty\n0\ta\n1\tb\n#close\t2024\n",
            {"column": "key"},
            "comment",
        ),
        ("#Fields: t key\n0 a\n#Fields: key s t\nb 9 1\n", {"column": "key"}, "comment"),
        ("n,color\n0,a\ncolor,n\nb,1\n", {}, "repeat the header"),
        ("n,color\n0,a\n#line stopped, again\n1,b\n", {}, "comment"),
        ("n,color\n0,a\n#1,b\n", {}, "start with # .* line 3"),
        ("#made by hand\na\n#and more\nb\n", {}, "skipped 2 rows with a comment"),
        ("| n | color |\n|---|---|\n| 0 | a |\n| 1 | b |\n", {}, "only a rule"),
        (" n | color\n---+------\n 0 | a\n 1 | b\n(2 rows)\n", {}, "no color"),
        ("n,color\n0,a\nTotal,b\n", {}, "looks like a total"),
        ("1::a::5\n2::b::3\n", {**BY_NUMBER, "delimiter": "::"}, ""),
        ("1\ta\tx,y\n2\tb\t0\n3\t\t0\n", BY_NUMBER, "no color"),
        ("1 a free text\n2 b more\n", BY_NUMBER, "other than 4 cells"),
        ('1 a "say \\"hi\\" now"\n2 b "x"\n', BY_NUMBER, ""),
        ('color,note\n"a" , "x"\nb,y\n', {}, ""),
        ('color,note\na,"5 inch\nc,x"\nb,y\n', {}, "a quote runs over .* line 2"),
        ('color\tnote\na\t"two\nlines"\nb\ty\n', {}, ""),
        ('color\tnote\na\t"5" wide\nb\ty\n', {}, "read as characters"),
        ('color,note\nc,"open\na,x\nb,y\n', {"skip_bad_rows": True}, "line 2"),
        ("color,note\na," + "x" * 200_000 + '\nb,"' + "y" * 200_000 + '"\n', {}, ""),
        (",0,1\n0,a,x\n1,b,y\n", {"column": 0}, ""),
        ("n,color\n0,\"['a', 'b']\"\n", {}, "spell a list"),
        ('[\n  {\n    "color": "a"\n  },\n  {"color": "b"}\n]\n', {}, ""),
        ('{\n  "color": "a"\n}\n{\n  "color": "b"\n}\n', {}, ""),
        ('{"log": {"entries": [{"url": "a"}, {"url": "b"}]}}', {"column": "log.entries.url"}, ""),
        ('{"color": ["a", "b"], "t": [1.125, 2.125]}', {"time_column": "t"}, ""),
        ('{"x.y": "a", "x": {"y": "c"}}\n{"x.y": "b"}\n', {"column": "x.y"}, ""),
        ('{"color": []}\n{"color": ["a", null, "b"]}\n', {}, "skipped 2 rows with no color"),
        ('[0, "a"]\n[1, "b"]\n', BY_NUMBER, ""),
        ('# note\n{"color": "a"}\n{"color": "b"}\n', {}, "comment"),
        ("# page string\na,\n b\n", {"format": "words"}, "comment"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_other_layouts(text, options, warning):
    colors, _, result = read(text, **options)
    assert colors == ["a", "b"]
    assert re.search(warning, " ".join(result.warnings)) if warning else not result.warnings


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("between_names", [" ", ","])
def test_the_header_of_numpy_savetxt(delimiter, between_names):
    header = between_names.join(["t", "page", "size"])
    np.savetxt("t.txt", [[0, 7, 1], [1, 8, 1]], "%d", delimiter, header=header)
    assert items_of("t.txt", column="page", time_column="t")[:2] == (["7", "8"], [0, 1])


@pytest.mark.parametrize(
    ("text", "options", "colors"),
    [
        ("#ff0000,1\n#00f,2\nred,3\n", {"header": False, "column": 1}, "#ff0000 #00f red"),
        ("#general,1\nbob,2\n#dev,3\n", {"header": False, "column": 1}, "#general bob #dev"),
        ("sky blue\nred\n", {"header": False}, "sky blue red"),
        ("#general\nbob\n#dev\n", {}, "#general bob #dev"),
        ('color,n\n"# 1",1\n', {}, "# 1"),
        ("10\n1f\n11\n12\n13\n", {}, "10 1f 11 12 13"),
        ("a|b,c\na,b|c\n", {"header": False, "column": [1, 2], "delimiter": ","}, r"a\|b|c a|b\|c"),
    ],
)
def test_data_that_only_looks_like_something_else(text, options, colors):
    assert " ".join(read(text, **options)[0]) == colors


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("a\n" * 300 + "1,a,64\n" * 300, {}, "line 600: '1,a,64'.*table.*--column"),
        ("1\n" * 50_000 + "r 4000a0\n" * 300, {}, "table.*--column"),
        ("n,key\n1,b\n2,a\n3,b\n", {"column": "a"}, "column 'a'.*n, key"),
        ("1,a,8\n2,b,8\n3,8\n4,c,8\n", BY_NUMBER, "line 3: .*2 cells.*line 1 .*3"),
        ("1,k,2,8\n2,b,8\n3,c,8\n", BY_NUMBER, "line 1: .*4 cells.*Quote"),
        ('{"color": "a", "t": [1, 2]}', {"time_column": "t"}, "differ in length"),
        ("s,us,color\n1,500,a\n", {"time_column": ["s", "us"]}, "'1 500'.*--time-format"),
        ("t,color\n2,a\n1,a\n", {"time_column": "t"}, "backwards.*sort"),
        (
            "t,color\n2024-01-01,a\n",
            {"time_column": "t", "time_unit": "ms"},
            "Leave out --time-unit",
        ),
        ("3\n10\n4 1 2 4 3\n", {}, "--format words"),
        ("red blue red\ngreen\n", {}, "--format words"),
        ("Farbe\nrot\nblau\nrot\n", {}, "header.*--column"),
        ("sha256\n" + "ab12ab12\n" * 3, {}, "header.*--column"),
        ("lbn\n1\n2\nlbn\n3\n", {}, "header.*--column"),
        (
            "t,color\n2024-03-01 08:00 CET,a\n2024-04-01 08:00 PST,a\n",
            {"time_column": "t"},
            "zone",
        ),
        (np.array([1, 2, 1, 3, 1, 2], "<i4").tobytes(), {"format": "oracle-general"}, "not oracle"),
        ("[1, 2] 3", {}, "after .*array.*one array"),
        ("<?xml version='1.0'?>\n<a>\n</a>\n", {}, "HTML or XML"),
        ("version https://git-lfs.github.com/spec/v1\nsize 1\n", {}, "Git LFS pointer"),
        (np.arange(100, 160, dtype="<i4").tobytes(), {}, "binary.*--format"),
        (np.arange(9, 69, dtype="<i8").tobytes(), {}, "binary.*--format"),
        (np.arange(60, dtype="<i8").tobytes()[::-1], {"format": "oracle-general"}, "not oracle"),
        ("a\n" * 9 + "x" * 5000 + "\n", {}, "line 10: the color .* is longer"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(text, options, complaint):
    with pytest.raises(grbm_sim.InputError, match=complaint):
        streamed(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("1\n" * 300 + "page\n", {}, "among the numbers .* line 301"),
        ("t,key\n1,a\n2,b\n3,a\n", BY_NUMBER, "line 1 .*header.*--no-header"),
        ("n,color\n1,a\n2,NA\n", {}, "'NA'.*empty"),
        ("n,color\n1,7\n2,7.0\n", {}, "7 .*7.0"),
        ("t,color\ns,name\n1,a\n2,b\n", {}, "line 2 .* more of the header"),
        ("id,kind\n1,color\n2,blue\n3,red\n", {}, "from line 2, which looks like data.*--column"),
        ("a # first\nb\nc\n", {}, "what follows a #"),
        ("ABCABDABE\n", {}, "the one item"),
        ("t,color\n2.02403E+13,a\n", {"time_column": "t"}, "rounded by a spreadsheet"),
        ("n,color\n1,Red\n2,red\n", {}, "look alike"),
        ("n,color\n1,red\n2,RED\n", {}, "look alike"),
        ("7; 0; 1.\n", {"format": "words"}, "punctuation"),
        (np.arange(1, 9, dtype="<i8").tobytes(), {"format": "<i4"}, "0.*wider.*--format"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_doubts(text, options, warning):
    assert re.search(warning, " ".join(read(text, **options)[2].warnings))


@pytest.mark.parametrize(
    "text",
    [
        "id;color;\n1;a;\n2;b;\n",
        "id\tcolor\n1\ta\n2\tb\n",
        "id | color\n1 | a\n2 | b\n",
        'id, "color"\n"1,\n1", "a"\n2, b\n',
        "sep=;\nid;color\n1,5;a\n2,5;b\n",
        "Line 3, color\n\nid,color,n\n1,a,0\n,,\n2,b,0\n",
        "Report;;\nid;color;n\n1;a;0\nid;color;n\n2;b;0\n",
        "Cars of Monday\ncolor\na\nb\n",
        "id  color\n1   a\n22  b\n",
    ],
)
def test_tables_as_people_lay_them_out(text):
    assert read(text, column="Color")[0] == ["a", "b"]


def test_columns_by_number_and_standard_input():
    assert read("1,a\n2,b\n", header=False, column="2")[0] == ["a", "b"]
    assert (
        cli("generate", "-", "--column", "c", input=gzip.compress(b"n,c\n1,a\n2,b\n")).stdout
        == "a\nb\n"
    )
