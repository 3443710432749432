"""The state of one pass over one trace, with the errors and warnings that all readers share."""

import contextlib
from collections.abc import Iterator

import attrs

from grbm_sim.common.errors import GrbmError, InputError
from grbm_sim.traces.notes import Notes
from grbm_sim.traces.options import TraceOptions, flag

NO_COLOR = "with no color"
COMMENT = "with a comment"
SAMPLE_ROWS = 200

# A row has its trace, its line, its items' colors, and the texts of their time and service time.
# For speed, a reader without times may pass many valid lines as one row.
Row = tuple["OpenTrace", int, list[str], str, str]


@attrs.define
class OpenTrace:
    """One pass over one file or table. Readers report errors and warnings through it.

    Attributes:
        name: What messages call the trace.
        options: How the user wants it read.
        notes: Where warnings go.
        place: "line", or "row" for a format that has no lines.
        skipped: The reasons for which rows have been left out.
    """

    name: str
    options: TraceOptions
    notes: Notes
    place: str = "line"
    skipped: set[str] = attrs.Factory(set)
    _warned: set[str] = attrs.Factory(set)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return an error that names the trace and the line, for the caller to raise."""
        if line is None:
            return InputError(f"{self.name}: {cause}")
        return InputError(f"{self.name}, {self.place} {line}: {cause}")

    @contextlib.contextmanager
    def library_errors(self, what: str) -> Iterator[None]:
        """Turn whatever another library raises, a panic in Rust included, into an `InputError`."""
        try:
            yield
        except (GrbmError, MemoryError):
            raise
        except BaseException as error:
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            reason = " ".join(str(error).split())[:200].rstrip(".")
            raise self.error(f"this cannot be read as {what} ({reason}).") from None

    def warn(self, message: str) -> None:
        """Add a warning that names the trace."""
        self.notes.warn(f"{self.name}: {message}")

    def warn_once(self, line: int, kind: str, detail: str = "") -> None:
        """Warn of the first line of a `kind`, and of no other."""
        if kind not in self._warned:
            self._warned.add(kind)
            self.warn(f"{kind}, the first in {self.place} {line}. {detail}".rstrip())

    def skip(self, line: int, kind: str = NO_COLOR, detail: str = "") -> None:
        """Count a row that is left out. `kind` completes "skipped 3 rows ..."."""
        self.skipped.add(kind)
        self.notes.skip(self.name, kind, f"{self.place} {line}{detail or '.'}")

    def bad_row(self, line: int, cause: str) -> None:
        """Refuse a row, or count it if the user has asked to go on."""
        if not self.options.skip_bad_rows:
            raise self.error(f"{cause} To leave such rows out, pass --skip-bad-rows.", line)
        self.skip(line, "that cannot be read", f": {cause}")

    def refuse_options(self, what: str, *keys: str) -> None:
        """Raise `InputError` if any of the options `keys` is given, since this is `what`."""
        if given := [flag(key) for key in keys if key in self.options.stated()]:
            raise self.error(f"this is {what}. Leave out {' and '.join(given)}.")

    def refuse_columns(self, what: str) -> None:
        """Raise `InputError` if a column is named, since this is `what`, which has none."""
        keys = ("column", "time_column", "service_column")
        self.refuse_options(f"{what}, which has no named columns", *keys)
