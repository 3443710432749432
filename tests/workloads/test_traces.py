"""One suite for all formats: however a trace is saved, it gives the clean file's items."""

import gzip
import json
import lzma
import struct
from pathlib import Path

import numpy as np
import pytest
import zstandard

import grbm_sim
from tests.helpers import cli
from tests.workloads.readers import INPUTS, items_of, mentions, read, refusal, saved

COLORS = ["rot", "grün", "rot", "sky blue", "#ff0000", "grün"]
TIMES = [0, 1.5, 1.5, 60, 3600, 86400 * 13]
ROWS = list(zip(TIMES, COLORS, strict=True))
TEXTS = {
    "t.txt": "".join(f"{color}\n" for color in COLORS),
    "t.csv": "When,Paint Color\n" + "".join(f"{time},{color}\n" for time, color in ROWS),
    "t.jsonl": "".join(
        json.dumps({"When": t, "Paint Color": c}, ensure_ascii=False) + "\n" for t, c in ROWS
    ),
}
SAVINGS = {
    "utf-8": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zstd": lambda text: (
        zstandard.compress(text[:9].encode()) + zstandard.compress(text[9:].encode())
    ),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("saving", SAVINGS)
def test_any_saving_of_any_text_format(name, saving):
    columns = {} if name == "t.txt" else {"column": " paint  color", "time_column": "WHEN"}
    colors, times, result = read(SAVINGS[saving](TEXTS[name]), **columns)
    assert (colors, times) == (COLORS, TIMES if columns else [0] * 6)
    assert bool(result.warnings) == (saving == "cp1252")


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


def test_rows_with_no_color_are_counted_in_a_warning():
    colors, _, result = read("id,color\n1,a\n2,\n3\n4,b\n", "t.csv")
    assert (colors, result.skipped_rows) == (["a", "b"], 2)
    (warning,) = result.warnings
    assert mentions(warning, "t.csv", "2 rows", "no color", "line 3")


@pytest.mark.parametrize("twin", ["GRÜN", "gru\u0308n", "grün."])
def test_colors_that_look_alike_stay_apart_with_a_warning(twin):
    colors, _, result = read(f"grün\n{twin}\n")
    assert colors == ["grün", twin]
    assert "look alike" in result.warnings[0]


def test_a_spreadsheets_date_serials_get_a_warning_about_their_unit():
    _, times, result = read("t,color\n45611.75,a\n45612.25,a\n", time_column="t")
    assert (times, "--time-unit d" in result.warnings[0]) == ([0, 0.5], True)


def test_cache_trace_formats():
    assert read("7\n*\n007\n")[0] == ["7", "007"]
    assert read("a\n*\nb\n")[0] == ["a", "*", "b"]
    assert read("10 3 0 0\n5 1 0 1\n", "t.lis")[0] == ["10", "11", "12", "5"]
    records = [(100, 2**63, 1, 3), (102, 8, 1, -1), (107, 2**63, 1, -1)]
    content = b"".join(struct.pack("<IQIq", *record) for record in records)
    assert read(content, time_column="time")[:2] == ([str(2**63), "8", str(2**63)], [0, 2, 7])
    with pytest.raises(grbm_sim.InputError, match=r"cut short.* 2 records"):
        read(content[:-1])


@pytest.mark.parametrize(
    ("array", "options", "expected"),
    [
        (np.arange(20_000, dtype=">i4"), {}, [str(number) for number in range(20_000)]),
        (np.array([["a"], ["é"]]), {}, ["a", "é"]),
        (np.array([b"a", b"b"]), {}, ["a", "b"]),
        (np.array([1.5, np.nan, 2]), {}, ["1.5", "2"]),
        (np.array([(1, "a")], dtype=[("n", int), ("c", "U1")]), {"column": "C"}, ["a"]),
    ],
)
def test_npy(array, options, expected):
    np.save("a.npy", array)
    assert read(gzip.compress(Path("a.npy").read_bytes()), **options)[0] == expected


@pytest.mark.parametrize(
    ("array", "complaint"), [(np.eye(2), "shape"), (np.array([{}]), "pickled")]
)
def test_npy_that_is_no_trace(array, complaint):
    np.save("a.npy", array)
    with pytest.raises(grbm_sim.InputError, match=complaint):
        grbm_sim.run("a.npy")


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["2024-02-28T23:00:00Z", "2024-02-29T01:00:00.5+01:00"], {}, [0, 3600.5]),
        (["01/02/2024 10:00", "02/02/2024 10:00", "13/02/2024 10:00"], {}, [0, 86400, 12 * 86400]),
        (["1/2/24 11:00 AM", "1/2/24 12:30 PM"], {}, [0, 5400]),
        (["01.02.2024", "02.02.2024"], {"date_order": "mdy"}, [0, 31 * 86400]),
        (["30 Nov 2024", "Dec 1, 2024 00:00:01"], {}, [0, 86401]),
        (["23:59:58", "23:59:59"], {}, [0, 1]),
        (["1,5", "1.000,25"], {}, [0, 998.75]),
        (["-1", "1,000.5", "2 000", "1e4"], {}, [0, 1001.5, 2001, 10001]),
        (["1700000000123456789", "1700000000123456790"], {}, [0, 1]),
    ],
)
def test_times(cells, options, expected):
    text = "t;color\n" + "".join(f"{cell};a\n" for cell in cells)
    assert read(text, time_column="t", **options)[1] == expected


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


def test_format_text_takes_every_line_as_it_is():
    assert read("color\n1,a\n# b\n", format="text")[0] == ["color", "1,a", "# b"]


def test_a_line_end_that_straddles_two_chunks_is_one_line_end():
    text = "color\r\n" + "a\r\n" * 50_000 + "a,b\r\n"
    with pytest.raises(grbm_sim.InputError, match="line 50002: "):
        read(text, column="color", delimiter=",")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cars.yml", (INPUTS / "cars.yml").read_text()),
        ("cars", (INPUTS / "cars.yml").read_text()),
        ("cars.txt", "---\n- red\n- blue\n...\n"),
        ("cars.yaml", "# cars\n- red\n- blue\n"),
        ("cars.YML", "sequence: [red, blue]\n"),
        ("cars.yml", "[red, blue]\n"),
        ("cars.yaml", "- color: red\n  size: 4\n"),
    ],
)
def test_yaml_is_refused_with_a_cure(name, text):
    assert mentions(refusal(saved(text, name)), "YAML", "CSV or JSON", "--format text")
    assert len(items_of(name, format="text")[0]) == text.count("\n")


@pytest.mark.parametrize(
    ("name", "text", "colors"),
    [
        ("t.yml", "red\nblue\n", ["red", "blue"]),
        ("t.yml", '["red", "blue"]', ["red", "blue"]),
        ("t.txt", "c:\nd:\nc:\n", ["c:", "d:", "c:"]),
    ],
)
def test_what_is_only_named_or_shaped_a_little_like_yaml_is_read(name, text, colors):
    assert read(text, name)[0] == colors


@pytest.mark.parametrize(("cells", "line"), [(["1,5", "1.200"], 3), (["1.200", "7", "1,5"], 2)])
def test_a_service_time_that_may_be_in_thousands_is_refused_beside_a_decimal_comma(cells, line):
    source = saved("color;s\n" + "".join(f"a;{cell}\n" for cell in cells), "t.csv")
    assert mentions(refusal(source, service_column="s"), f"line {line}", "'1.200' is ambiguous")
