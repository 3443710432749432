"""A sweep's results on disk, in CSV or JSON Lines. A sweep that is killed can resume from them."""

import csv
import itertools
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import orjson

from grbm_sim.common.errors import FORCE, InputError, OutputError
from grbm_sim.common.plural import count
from grbm_sim.experiments.grid import TEXT_KEYS, is_parameter
from grbm_sim.experiments.identity import SETTINGS, Identity
from grbm_sim.files.output import refuse_overwrite, write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.files.safe_csv import csv_lines, restored
from grbm_sim.scenario.specs import literal

VERSION = 3
Row = dict[str, Any]

_TEXT_COLUMNS = (*TEXT_KEYS, "run_id", "fingerprint", "error")
_JSON_ROW_START = b'{"format_version"'


def _explain_doubt(doubt: str | None) -> str:
    if doubt is None:
        return "the policy's defaults or imports are not known to be the same as then."
    return f"{doubt} is Python code that may have changed. One named as file.py::Name resumes."


def _lacks_parameter(row: Row) -> bool:
    return " has no parameter " in str(row["error"]) and any(map(is_parameter, row))


class RowFile:
    """The file of a sweep's rows, one line a run."""

    def __init__(self, path: PathLike, columns: list[str]) -> None:
        self.path = Path(path)
        self._columns = columns
        # Version 1 has no `moving_time`.
        self._known_columns = [columns, [name for name in columns if name != "moving_time"]]
        if self.path.suffix not in (".csv", ".jsonl"):
            raise InputError(f"{path}: a sweep's results go in a file that ends in .csv or .jsonl.")
        self._is_csv = self.path.suffix == ".csv"
        self._header = csv_lines([columns]) if self._is_csv else b""
        self._copy: Path | None = None

    def resume(
        self, identities: Collection[Identity], force: bool, warnings: list[str]
    ) -> dict[str, Row]:
        """Return the rows that are done already. With `force` there are none. Call `rewrite` next.

        A row that may not be this sweep's run, though it looks so, is left in a copy of the file.
        """
        refuse_overwrite(self.path, force=True)
        rows: dict[str, Row] = {}
        if self.path.is_file() and not force:
            rows = {row["run_id"]: row for row in self._read()}
        certain = {identity.run_id for identity in identities if identity.doubt is None}
        doubts = {identity.former: identity.doubt for identity in identities}
        # A file may have a policy's failed runs under each value of a parameter that it lacks.
        void = [key for key, row in rows.items() if key not in certain and _lacks_parameter(row)]
        if void:
            warnings.append(
                f"{self.path}: {count(len(void), 'failed row')} of a policy that lacks a parameter "
                f"gave way to its own run. The file as it was is in {self.set_aside()}."
            )
        unsure = [run_id for run_id in rows if run_id not in certain and run_id not in void]
        if unsure:
            if not doubts.keys() >= set(unsure):
                raise self._foreign_file_error(
                    "it has runs outside this grid, or with other settings, input or code",
                    "Widen the grid so that it has them, choose",
                )
            warnings.append(
                f"{self.path}: {count(len(unsure), 'row')} cannot be resumed, since "
                f"{_explain_doubt(doubts[unsure[0]])} The file as it was is in {self.set_aside()}."
            )
        return {run_id: row for run_id, row in rows.items() if run_id in certain}

    def set_aside(self) -> Path:
        """Copy the file to a new name, unless that is done already, and return the copy."""
        if self._copy is not None:
            return self._copy
        names = (self.path.with_stem(f"{self.path.stem}.old{n}") for n in itertools.count(1))
        free = next(name for name in names if not name.exists())
        write_file(free, [self.path.read_bytes()])
        self._copy = free
        return free

    def _foreign_file_error(self, cause: str, cure: str = "Choose") -> OutputError:
        """Return the error for a file that some other sweep or program wrote."""
        return OutputError(
            f"{self.path} is not from this sweep: {cause}. {cure} another name, or pass {FORCE}."
        )

    def _other_columns_error(self, found: Collection[str]) -> OutputError:
        """Return the error for a file with the columns `found`. It names an axis that we lack."""
        for name in found:
            if "run_id" in found and name in SETTINGS and name not in self._columns:
                cause = f"it has other columns, since its runs vary {name}"
                return self._foreign_file_error(
                    cause, f"To go on with it, --vary {name} as it does. Or choose"
                )
        return self._foreign_file_error("it has other columns")

    def _read(self) -> list[Row]:
        """Return the file's rows, with this sweep's columns. Raises if they are not its own."""
        try:
            # What follows the last line break is a row that a killed sweep left half written.
            *lines, torn = self.path.read_bytes().split(b"\n")
            if self._is_csv:
                rows = self._parse_csv(lines, torn)
            else:
                rows = self._parse_json_lines(lines, torn)
            self._require_known_format(rows)
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{self.path}: cannot read it: {error.strerror}.") from None
        except (ValueError, KeyError, TypeError, csv.Error):
            raise self._foreign_file_error("some of its lines are no rows") from None
        return [{name: row.get(name) for name in self._columns} for row in rows]

    def _parse_csv(self, lines: list[bytes], torn: bytes) -> list[Row]:
        if not lines:
            if torn:  # we write a header whole
                raise self._other_columns_error([])
            return []
        header, *body = lines
        columns = self._match_header(header.strip())
        return [_parse_csv_row(line, columns) for line in body if line.strip()]

    def _match_header(self, header: bytes) -> list[str]:
        for columns in self._known_columns:
            if csv_lines([columns]).strip() == header:
                return columns
        raise self._other_columns_error(header.decode(errors="replace").split(","))

    def _parse_json_lines(self, lines: list[bytes], torn: bytes) -> list[Row]:
        if not _JSON_ROW_START.startswith(torn[: len(_JSON_ROW_START)]):
            raise self._foreign_file_error("its last line is no row")
        return [dict(orjson.loads(line)) for line in lines if line.strip()]

    def _require_known_format(self, rows: list[Row]) -> None:
        if any(row["format_version"] > VERSION for row in rows):
            raise InputError(f"{self.path} has a newer format than {VERSION}. Upgrade grbm-sim.")
        for row in rows:
            if list(row) not in self._known_columns:
                raise self._other_columns_error(row)

    def _encode(self, row: Row) -> bytes:
        if self._is_csv:
            return csv_lines([row.values()])
        return orjson.dumps(row) + b"\n"

    def append(self, row: Row) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(self._encode(row))
        except OSError as error:
            raise OutputError(f"{self.path}: cannot write it: {error.strerror}.") from None

    def rewrite(self, rows: Iterable[Row]) -> None:
        """Replace the file's contents by the header and `rows`."""
        write_file(self.path, [self._header + b"".join(map(self._encode, rows))], force=True)


def _parse_csv_row(line: bytes, columns: list[str]) -> Row:
    row: Row = {}
    cells = next(csv.reader([line.decode()]))
    for name, cell in zip(columns, cells, strict=True):
        if not cell:
            row[name] = None
        elif name in _TEXT_COLUMNS:
            row[name] = restored(cell)
        else:
            row[name] = literal(cell)
    return row
