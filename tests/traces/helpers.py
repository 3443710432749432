"""Reading a source as a run does, and writing the kinds of files that no library here writes."""

import datetime
import io
import tarfile
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import pytest

import grbm_sim
from tests.helpers import events_of

INPUTS = Path(__file__).parent / "inputs"
SIX = ["red", "blue", "red", "green", "red", "blue"]


def items_of(source, **options):
    """Return a source's colors, their times, and the result of a run on it."""
    events, result = events_of(source, policy="oldest-first", **options)
    arrivals = [event for event in events if event.event == "arrival"]
    return [event.color for event in arrivals], [event.time for event in arrivals], result


def refusal(source, **options):
    """Return the message with which a source is refused."""
    with pytest.raises(grbm_sim.InputError) as caught:
        items_of(source, **options)
    return str(caught.value)


def mentions(text, *words):
    """Tell whether a message, or a list of warnings, has all the `words`, in any order."""
    text = text if isinstance(text, str) else " ".join(text)
    return all(word in text for word in words)


def saved(content, name="trace"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def read(content, name="trace", **options):
    return items_of(saved(content, name), **options)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(members, compression="gz"):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=f"w:{compression}") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def _cell(place, value):
    if isinstance(value, bytes):  # the rest of the element, as it is
        return f'<c r="{place}"{value.decode()}</c>'
    if isinstance(value, datetime.datetime):
        days = (value - datetime.datetime(1899, 12, 30)) / datetime.timedelta(1)
        return f'<c r="{place}" s="1"><v>{days}</v></c>'
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'


def with_parts(content, change):
    """Return a workbook in which `change` has given each part a new name and new bytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return zipped(dict(change(name, archive.read(name)) for name in archive.namelist()))


def workbook(sheets, stray="", merged=(), calculate=False):
    """Return an .xlsx of sheets that are lists of rows.

    `stray` is the place of one more cell, `merged` has ranges such as A2:A3, and `calculate` asks
    Excel to calculate the formulas on loading.
    """
    parts, listed, links = {}, "", ""
    ranges = "".join(f'<mergeCell ref="{area}"/>' for area in merged)
    request = '<calcPr fullCalcOnLoad="1"/>' * calculate
    for n, (name, rows) in enumerate(sheets.items(), 1):
        listed += f'<sheet name="{name}" sheetId="{n}" r:id="rId{n}"/>'
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
        links += f'<Relationship Id="rId{n}" Type="{kind}" Target="worksheets/sheet{n}.xml"/>'
        cells = [
            "".join(_cell(f"{chr(65 + x)}{y}", value) for x, value in enumerate(row))
            for y, row in enumerate(rows, 1)
        ] + [_cell(stray, 1)] * bool(stray)
        data = "".join(f"<row>{row}</row>" for row in cells)
        parts[f"xl/worksheets/sheet{n}.xml"] = (
            f"<worksheet><sheetData>{data}</sheetData><mergeCells>{ranges}</mergeCells></worksheet>"
        )
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
    root = f'<Relationship Id="rId1" Type="{kind}" Target="xl/workbook.xml"/>'
    styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
    book = f"<sheets>{listed}</sheets>{request}"
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{root}</Relationships>",
            "xl/workbook.xml": f'<workbook xmlns:r="r">{book}</workbook>',
            "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
            "xl/styles.xml": f"<styleSheet>{styles}</styleSheet>",
            **parts,
        }
    )
