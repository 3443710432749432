"""Compression and archives."""

import bz2
import gzip
import io
import lzma
import os
import zipfile

import numpy as np
import pytest
import zstandard

import grbm_sim
from grbm_sim.files import archives
from grbm_sim.traces.workbooks import sheets
from tests.helpers import cli
from tests.traces.helpers import (
    INPUTS,
    SIX,
    items_of,
    mentions,
    read,
    refusal,
    saved,
    tarred,
    workbook,
    zipped,
)

CSV = (INPUTS / "six.csv").read_bytes()
XZ, BZ2 = lzma.compress(b"a\n"), bz2.compress(b"a\n")


def long_zstd(content):
    wide = zstandard.ZstdCompressionParameters.from_level(1, window_log=28)
    packer = zstandard.ZstdCompressor(compression_params=wide).compressobj()
    return packer.compress(content) + packer.flush()


def npz(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


PACKED = {
    "long window": long_zstd(CSV),
    "two bzip2 streams": bz2.compress(CSV[:9]) + bz2.compress(CSV[9:]),
    "from a mac": zipped({"d/": "", "d/a.csv": CSV, "__MACOSX/d/._a.csv": "x", ".DS_Store": "x"}),
    "with a readme": tarred({"./README.txt": b"hi", "./a.csv": CSV, "LICENSE": b"x"}, "xz"),
    "plain tar": tarred({"a.csv": CSV}, ""),
    "gzip in a zip": zipped({"a.csv.gz": gzip.compress(CSV)}, zipfile.ZIP_BZIP2),
    "workbook in a zip": zipped({"a.xlsx": (INPUTS / "six.xlsx").read_bytes()}),
    "parquet in gzip": gzip.compress((INPUTS / "six.parquet").read_bytes()),
    "npz": npz(colors=np.array(SIX)),
    **{
        f"skippable frame {n}": bytes([0x50 + n]) + b"*M\x18\1\0\0\0x" + zstandard.compress(CSV)
        for n in range(16)
    },
}


@pytest.mark.parametrize("kind", PACKED)
def test_one_data_file_in_any_wrapping_from_a_file_or_a_pipe(kind):
    assert read(PACKED[kind])[0] == SIX
    assert cli("generate", "-", input=PACKED[kind]).stdout.split() == SIX
    assert os.listdir() == ["trace"]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), "'a.csv', 'b.csv'.*unzip -p"),
        (tarred({"a.csv": CSV, "b.csv": CSV}), "'a.csv', 'b.csv'.*tar -xOf"),
        (zipped({"README.md": "x"}), "no data file"),
        (tarred({"README.md": b"x"}), "no data file"),
        (zipped({"a.csv": CSV})[:-30], "cut short"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_STORED).replace(b"green", b"gruen"), "damaged"),
        (tarred({"a.csv": CSV * 99}, "")[:2000], "cut short"),
        (XZ + bytes(4) + XZ[:20] + b"?" + XZ[21:], "damaged"),
        (XZ + b"and then some text", "damaged"),
        (XZ + XZ[:-3], "cut short"),
        (BZ2 + BZ2[:12] + b"?" + BZ2[13:], "damaged"),
        (zipped({"z": zipped({"z": zipped({"z": zipped({"z": zipped({"a": "a"})})})})}), "nests"),
        (zipped({"a": bytes(10**7)}), "binary data"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "workbook.*CSV"),
        (workbook({"S": [["color"], ["a"]]}, stray="XFD1048576"), "limit.*stray cells"),
        (workbook({"S": [["id", "paint"], [1, "a"]]}), "sheet 'S', row 1: .*'id', 'paint'"),
        ((INPUTS / "six.parquet").read_bytes()[:-9], "Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_from_a_file_or_a_pipe(content, complaint):
    for source in (saved(content), io.BytesIO(content)):
        with pytest.raises(grbm_sim.InputError, match=complaint):
            grbm_sim.run(source)


def test_a_tar_of_several_files_is_refused_even_if_only_its_start_is_wanted():
    with pytest.raises(grbm_sim.InputError, match="several data files"):
        read(tarred({"a": b"a\n" * 99_999, "b": b"b\n"}), limit=1)


def test_what_is_held_in_memory_is_limited(monkeypatch):
    monkeypatch.setattr(archives, "MAX_HELD_BYTES", 1000)
    monkeypatch.setattr(sheets, "MAX_HELD_BYTES", 1000)
    for content in (PACKED["parquet in gzip"], (INPUTS / "six.xlsx").read_bytes()):
        with pytest.raises(grbm_sim.InputError, match="limit of 1,000 bytes"):
            read(content)
    assert len(read(zipped({"a": "a\n" * 2000}))[0]) == 2000  # it is streamed


@pytest.mark.parametrize("name", ["checkpoint.zip", "backslash.zip"])
def test_an_archives_files_are_judged_by_their_whole_path(name):
    assert items_of(INPUTS / name)[0] == ["red", "blue", "red"]


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_what_tools_leave_in_an_archive_is_no_data(pack):
    extras = ["p/.git/HEAD", "p\\.ipynb_checkpoints\\a.csv", "p/~$a.xlsx", "CITATION.cff", "NOTICE"]
    assert read(pack({**dict.fromkeys(extras, b"x"), ".data/readme/a.csv": CSV}))[0] == SIX


def test_data_that_is_named_like_documentation_is_still_data():
    assert mentions(refusal(INPUTS / "two_files.zip"), "'citation.csv'", "'about.txt'")
    for name in ("license.jsonl", "notice.txt", "d/readme.csv"):
        assert mentions(refusal(saved(tarred({name: CSV, "about.txt": b"x"}))), name, "about.txt")


@pytest.mark.parametrize(
    ("offset", "value", "cause"), [(10, 9, "Deflate64"), (10, 98, "PPMd"), (8, 1, "password")]
)
def test_a_zip_that_python_cannot_unpack_is_not_called_damaged(offset, value, cause):
    for content in map(bytearray, (zipped({"a.csv": CSV}), workbook({"S": [["color"]]}))):
        content[content.index(b"PK\1\2") + offset] = value  # in the first file's directory entry
        message = refusal(saved(bytes(content)))
        assert mentions(message, cause, "Unpack")
        assert "damaged" not in message
