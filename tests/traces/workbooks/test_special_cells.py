"""A workbook's errors, formulas and merged ranges are read as the sheet shows them, or refused."""

import io
import re
import zipfile

import pytest

from tests.traces.helpers import (
    INPUTS,
    items_of,
    mentions,
    read,
    refusal,
    saved,
    with_parts,
    workbook,
    zipped,
)

NO_RESULT, ZERO = b"><f>A1</f>", b"><f>A1</f><v>0</v>"


@pytest.mark.parametrize(
    ("name", "row"), [("formula_zero", 2), ("formula_manual", 2), ("formula_uncached", 3)]
)
def test_formulas_that_were_never_calculated_are_refused(name, row):
    for options in ({}, {"skip_bad_rows": True}):
        message = refusal(INPUTS / f"{name}.xlsx", **options)
        assert mentions(message, f"row {row}", "never calculated", "save")


def test_only_the_formulas_of_cells_that_are_read_matter():
    rows = [["color", "t"], ["a", 1], ["b", ZERO], [None, NO_RESULT]]
    sheets = {"Other": [["x"], [NO_RESULT]], "Cars": rows}
    source = saved(workbook(sheets, calculate=True))
    assert items_of(source)[0] == ["a", "b"]
    assert mentions(refusal(source, service_column="t"), "'Cars'", "row 3", "never calculated")
    assert read(workbook(sheets), service_column="t")[2].duration == 1  # this 0 was calculated


def test_calculated_formulas_give_their_results():
    results = [b' t="str"><f>A1</f><v>red</v>', b' t="str"><f>A1</f><v/>', b"><f>A1</f><v>7</v>"]
    assert read(workbook({"S": [["color"], *zip(results), [ZERO]]}))[0] == ["red", "7", "0"]


def test_cells_that_do_not_state_their_place():
    content = workbook({"S": [["n", "color"], [1, "a"], [2, NO_RESULT]]})
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: re.sub(rb' r="\w+"', b"", archive.read(name)) for name in archive.namelist()}
    assert mentions(refusal(saved(zipped(parts))), "row 3", "never calculated")


def test_errors_are_read_as_in_a_csv_file():
    colors, _, result = items_of(INPUTS / "error_cells.xlsx")
    assert colors == read("color\nred\n#N/A\n#REF!\nblue\n", "t.csv")[0]
    assert len(colors) == 4
    assert mentions(result.warnings, "#N/A", "#REF!")
    failed = b' t="e"><f>1/0</f><v>#DIV/0!</v>'
    message = refusal(saved(workbook({"S": [["color", "t"], ["a", failed]]})), time_column="t")
    assert mentions(message, "row 2", "#DIV/0!")


def test_a_merged_range_has_its_value_in_every_row():
    colors, _, result = items_of(INPUTS / "merged.xlsx")
    assert (colors, result.warnings) == (["red", "red", "red", "blue", "blue"], [])


def test_merged_titles_and_headings_are_not_repeated_but_times_are():
    rows = [["color"], ["color", "t", "n"], [None, None, "pcs"], ["a", 5, 1], ["b", None, 1]]
    content = workbook({"S": rows}, merged=["A1:C1", "A2:A3", "B2:B3", "B4:B5"])
    colors, times, result = read(content, time_column="t")
    assert (colors, times, len(result.warnings)) == (["a", "b"], [0, 0], 1)


def test_a_merged_range_with_nothing_beside_it_gets_a_warning():
    colors, _, result = read(workbook({"S": [["color"], ["a"]]}, merged=["A2:A4"]))
    assert colors == ["a", "a", "a"]
    assert mentions(result.warnings, "row 3", "unmerge")


def test_the_old_format_warns_of_the_cells_that_it_hides():
    colors, _, result = items_of(INPUTS / "special_cells.xls")
    assert colors == ["red", "red", "b"]
    assert mentions(result.warnings, "row 4", "errors", ".xlsx")


def test_results_that_a_library_was_given_are_read_though_one_is_zero():
    assert items_of(INPUTS / "formula_results.xlsx", time_column="t")[1] == [0, 5, 10]


def test_the_results_of_one_column_do_not_vouch_for_another():
    rows = [["color", "t"], [b' t="str"><f>A1</f><v>red</v>', ZERO], ["b", ZERO]]
    source = saved(workbook({"S": rows}, calculate=True))
    assert items_of(source)[0] == ["red", "b"]
    assert mentions(refusal(source, time_column="t"), "row 2", "never calculated")


def test_zeros_that_excel_has_calculated_by_hand_are_read():
    with zipfile.ZipFile(INPUTS / "formula_manual.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert read(zipped(parts | {"xl/calcChain.xml": "<calcChain/>"}))[0] == ["0", "0", "0"]


def test_cells_in_rows_that_have_no_numbers_keep_their_places():
    assert items_of(INPUTS / "unnumbered_rows.xlsx")[0] == ["a", "#N/A", "b"]


def test_a_sheet_whose_path_has_backslashes():
    assert items_of(INPUTS / "backslash.xlsx")[0] == ["a", "b"]


WITH_AN_ERROR = workbook({"S": [["color"], ["a"], [b' t="e"><v>#N/A</v>'], ["b"]]})


@pytest.mark.parametrize("spell", [lambda name: name.replace("/", "\\"), str.title])
def test_errors_are_found_however_the_sheets_path_is_spelled(spell):
    content = with_parts(
        WITH_AN_ERROR, lambda name, xml: (spell(name) if "sheet1" in name else name, xml)
    )
    assert read(content)[0] == ["a", "#N/A", "b"]


def test_faulty_xml_that_can_be_read_gets_a_warning_and_no_refusal():
    content = with_parts(
        WITH_AN_ERROR, lambda name, xml: (name, xml.replace(b"<row>", b'<row x14ac:dyDescent="1">'))
    )
    colors, _, result = read(content)
    assert colors == ["a", "b"]
    assert mentions(result.warnings, "faulty XML", "errors")


@pytest.mark.parametrize("error", [b"#SPILL!", b"#CALC!"])
def test_a_newer_error_in_a_column_that_is_not_read_does_no_harm(error):
    rows = [["color", "x"], ["a", b' t="e"><v>%b</v>' % error]]
    colors, _, result = read(workbook({"S": rows}))
    assert (colors, result.warnings) == (["a"], [])
