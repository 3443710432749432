"""One reading of one trace: its rows, and the errors and warnings that all readers share."""

import attrs

from grbm_sim.model.errors import InputError
from grbm_sim.workloads.traces.options import TraceOptions, flag
from grbm_sim.workloads.workload import Notes

NO_COLOR = "with no color"
COMMENT = "with a comment"
SAMPLE_ROWS = 200

# Where it is from, its line, its items' colors, and the texts of their time and service time.
# For speed, a reader without times may pass many sound lines as one row.
Row = tuple["Reading", int, list[str], str, str]


@attrs.define
class Reading:
    name: str
    options: TraceOptions
    notes: Notes
    place: str = "line"  # or "row", where there are no lines
    skipped: set[str] = attrs.Factory(set)
    _warned: set[str] = attrs.Factory(set)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', {self.place} {line}'}: {cause}")

    def warn(self, message: str) -> None:
        self.notes.warn(f"{self.name}: {message}")

    def warn_once(self, line: int, kind: str, detail: str = "") -> None:
        """Warn of the first line of a `kind`, and of no other."""
        if kind not in self._warned:
            self._warned.add(kind)
            self.warn(f"{kind}, the first in {self.place} {line}. {detail}".rstrip())

    def skip(self, line: int, kind: str = NO_COLOR, detail: str = "") -> None:
        self.skipped.add(kind)
        self.notes.skip(self.name, kind, f"{self.place} {line}{detail or '.'}")

    def bad_row(self, line: int, cause: str) -> None:
        """Refuse a row, or count it if the user has asked to go on."""
        if not self.options.skip_bad_rows:
            raise self.error(f"{cause} To leave such rows out, pass --skip-bad-rows.", line)
        self.skip(line, "that cannot be read", f": {cause}")

    def refuse_options(self, what: str, *keys: str) -> None:
        if given := [flag(key) for key in keys if key in self.options.stated()]:
            raise self.error(f"this is {what}. Leave out {' and '.join(given)}.")

    def refuse_columns(self, what: str) -> None:
        keys = ("column", "time_column", "service_column")
        self.refuse_options(f"{what}, which has no named columns", *keys)
