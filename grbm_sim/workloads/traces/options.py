"""What the user says about a trace, and the messages and notes that its readers share."""

import re
from collections import Counter
from collections.abc import Sequence

import attrs

from grbm_sim.model.errors import InputError, did_you_mean, quoted
from grbm_sim.model.limits import one_of
from grbm_sim.model.option import option

FORMATS = ("text", "csv", "jsonl", "npy", "arc", "oracle-general")
NO_COLOR = "with no color"

# A line's number, its color (empty for none) and the texts of its time and service time.
Row = tuple[int, str, str, str]


def _text(value: object) -> str | None:
    return None if value is None else str(value)


@attrs.frozen(kw_only=True, slots=False)
class TraceOptions:
    """The keys of a scenario's [workload] that say how to read a trace."""

    column: str | None = option(
        None, "The trace's column of colors.", "NAME", file_type=str | int, converter=_text
    )
    time_column: str | None = option(
        None, "Its column of times: numbers or dates.", "NAME", file_type=str | int, converter=_text
    )
    service_column: str | None = option(
        None, "Its column of service times.", "NAME", file_type=str | int, converter=_text
    )
    format: str | None = option(
        None, "text, csv, jsonl, npy, arc or oracle-general.", "NAME", validator=one_of(*FORMATS)
    )
    encoding: str | None = option(None, "Its encoding, if that is not detected.", "NAME")
    delimiter: str | None = option(None, "Its separator, if that is not detected.", "CHAR")
    date_order: str | None = option(
        None, "How to read dates such as 01/02/2024.", "dmy|mdy", validator=one_of("dmy", "mdy")
    )
    header: bool = option(
        True, "Without a header, columns are 1, 2, and so on.", flags=("--header/--no-header",)
    )


def normalized(name: str) -> str:
    """Return a column's name without its case and spacing."""
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def is_color_heading(name: str) -> bool:
    return normalized(name) in ("color", "colour")


@attrs.define
class Reading:
    """One reading of a trace."""

    name: str
    options: TraceOptions
    warnings: list[str]
    skipped: Counter[str] = attrs.Factory(Counter)
    first_skipped: dict[str, int] = attrs.Factory(dict)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")

    def skip(self, line: int, kind: str = NO_COLOR) -> None:
        self.skipped[kind] += 1
        self.first_skipped.setdefault(kind, line)

    def find_column(self, wanted: str | None, names: Sequence[str], line: int | None) -> int:
        """Return the position of the column `wanted`, or of the one called color if it is None."""
        listed = [name.strip() for name in names if name.strip()]
        if wanted is None:
            found = [i for i, name in enumerate(names) if is_color_heading(name)]
            if not found:
                choices = ", ".join(quoted(name, 40) for name in listed[:40])
                raise self.error(
                    f"say which column has the colors, with --column. Choose from: {choices}. "
                    "If each whole line is a color, pass --format text.",
                    line,
                )
        else:
            found = [i for i, name in enumerate(names) if name.strip() == wanted.strip()]
            found = found or [i for i, n in enumerate(names) if normalized(n) == normalized(wanted)]
            if not found:
                hint = " For columns by number, pass --no-header." if wanted.isdigit() else ""
                choices = did_you_mean(wanted, [name[:40] for name in listed[:40]])
                raise self.error(f"there is no column {quoted(wanted)}. {choices}{hint}", line)
        if len(found) > 1:
            places = " and ".join(str(i + 1) for i in found)
            cause = f"columns {places} are all called {quoted(names[found[0]])}. Rename the others."
            raise self.error(cause, line)
        return found[0]

    def refuse_columns(self, what: str) -> None:
        options = self.options
        if {options.column, options.time_column, options.service_column} != {None}:
            raise self.error(f"{what} has no named columns. Leave out --column and --time-column.")
