"""Decoding a file's bytes to text, in any encoding and with any line ends."""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import MAX_LINE_BYTES
from grbm_sim.traces.open_trace import OpenTrace

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Control characters that no text has. Tab, the line ends, escape and DOS's end mark are let be.
_BINARY = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1e]")
_UTF8_ACCENT = re.compile(b"(?<![\\x80-\\xff])\\xc3[\\x80-\\xbf](?![\\x80-\\xff])")
_ASCII = bytes(range(128))
# Windows itself reads the five bytes that cp1252 leaves undefined as Latin-1.
_CP1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or UTF-16's zero in every other byte."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even = head[:4096:2]
    odd = head[1:4096:2]
    if _is_utf16(high_bytes=odd, low_bytes=even):
        return "utf-16-le"
    if _is_utf16(high_bytes=even, low_bytes=odd):
        return "utf-16-be"
    return None


def _is_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    mostly_zero = high_bytes.count(0) > 0.6 * len(high_bytes)
    return mostly_zero and low_bytes.count(0) < 0.05 * len(low_bytes)


def is_binary(head: bytes) -> bool:
    """Tell from a file's first bytes that it is not text in UTF-8 or a code page."""
    start = head[:512]
    if _BINARY.search(start.decode("latin-1")):
        return True
    unbroken = len(start) > 15 and not re.search(b"[\r\n]", head)
    mostly_high = 3 * len(start.translate(None, _ASCII)) > len(start)
    return unbroken and mostly_high and start.decode(errors="replace").count("\ufffd") > 3


def _not_text(source: OpenTrace, line: int | None) -> InputError:
    return source.error(
        "this is binary data, not text. For raw keys pass their type, such as --format '<u8' or "
        "--format '>i4'. Otherwise pass --format oracle-general, or --encoding if it is text.",
        line,
    )


class _Decoder:
    """Decodes in the stated or marked encoding, or else as UTF-8 and failing that as cp1252."""

    def __init__(self, source: OpenTrace, head: bytes) -> None:
        self._source = source
        stated = source.options.encoding or marked_encoding(head)
        if stated is None and is_binary(head):
            raise _not_text(source, None)
        self.encoding = stated or "utf-8"
        self._may_switch = stated is None  # to cp1252, for as long as all text has been ASCII
        self._has_switched = False
        try:
            b"a".decode(self.encoding, "ignore")  # refuses codecs that are not for text
            self._codec = codecs.getincrementaldecoder(self.encoding)()
        except (LookupError, ValueError):
            raise source.error(f"there is no encoding {quoted(self.encoding)}.") from None

    def decode(self, chunk: bytes, line: int) -> str:
        """Decode a chunk that starts in `line`. An empty chunk ends the file."""
        if self._has_switched:
            if mixed := _UTF8_ACCENT.search(chunk):
                cause = "the file mixes UTF-8 with other bytes. Mend it, or pass --encoding."
                raise self._source.error(cause, line + chunk.count(b"\n", 0, mixed.start()))
            return codecs.charmap_decode(chunk, "strict", _CP1252)[0]
        try:
            text = self._codec.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            before = error.object[: error.start]
            line += before.decode(self.encoding, "ignore").count("\n")
            if self._may_switch and before.isascii():
                self._has_switched = True
                self._source.warn(
                    f"line {line} is not UTF-8, so the file is read as Windows-1252. "
                    "If names look wrong, pass --encoding."
                )
                return self.decode(error.object, line - before.count(b"\n"))
            cause = f"this is not valid {self.encoding}. Name the file's encoding with --encoding."
            raise self._source.error(cause, line) from None
        except UnicodeError as error:
            raise self._source.error(f"this is not {self.encoding}: {error}.", line) from None
        self._may_switch &= text.isascii()
        return text


def decoded(source: OpenTrace, head: bytes, chunks: Iterable[bytes]) -> Iterator[str]:
    """Yield a file's text in pieces. Only CR and LF end a line, and each end comes as one LF."""
    decoder = _Decoder(source, head)
    held = ""  # a last character whose meaning depends on what follows
    line = 1
    for chunk in itertools.chain(chunks, [b""]):
        text = held + decoder.decode(chunk, line)
        # A line feed may follow in the next chunk, and DOS's end mark counts only at the end.
        held = ""
        if not chunk:
            text = text.removesuffix("\x1a")
        elif text.endswith(("\r", "\x1a")):
            held = text[-1]
            text = text[:-1]
        text = text.replace("\ufeff", "")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if binary := _BINARY.search(text):
            raise _not_text(source, line + text.count("\n", 0, binary.start()))
        line += text.count("\n")
        if text:
            yield text


def line_blocks(source: OpenTrace, pieces: Iterable[str]) -> Iterator[str]:
    """Yield the text again in blocks of whole lines, each without its last line feed."""
    rest = ""
    line = 1
    for piece in pieces:
        block, ended, rest = (rest + piece).rpartition("\n")
        if ended:
            line += block.count("\n") + 1
            yield block
        if len(rest) > MAX_LINE_BYTES:
            raise source.error(
                f"longer than the limit of {MAX_LINE_BYTES:,} characters. "
                "If it has colors between spaces or commas, pass --format words.",
                line,
            )
    if rest:
        yield rest


def lines_of(blocks: Iterable[str]) -> Iterator[str]:
    """Yield the lines of the blocks that `line_blocks` gives."""
    return itertools.chain.from_iterable(block.split("\n") for block in blocks)
