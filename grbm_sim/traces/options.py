"""The options that say how to read a trace."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.common.limits import one_of, true_or_false, within
from grbm_sim.common.option import option
from grbm_sim.model.problem import plain

FORMATS = (
    *("text", "words", "csv", "json", "jsonl"),
    *("xlsx", "parquet", "npy", "arc", "oracle-general"),
)
INTEGER_TYPE = re.compile(r"[<>=|]?[iu][1248]|u?int(8|16|32|64)")
SECONDS_IN = {
    "ns": Decimal("1e-9"),
    "us": Decimal("1e-6"),
    "ms": Decimal("1e-3"),
    "s": Decimal(1),
    "min": Decimal(60),
    "h": Decimal(3600),
    "d": Decimal(86400),
}

Names = str | tuple[str, ...] | None


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _names(value: object) -> Names:
    """Return several names as a tuple, and one as text, which is how sweeps hash it."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return _text(value)
    names = tuple(map(str, value))
    if len(names) > 1:
        return names
    return next(iter(names), None)


def _as_tuple(names: Names) -> tuple[str, ...]:
    if isinstance(names, str):
        return (names,)
    return names or ()


def _one_name(value: object) -> str | None:
    name = _names(value)
    if isinstance(name, tuple):
        raise InputError(f"service_column must be one column, not {quoted(value)}.")
    return name


def _known_format(_: object, __: object, value: object) -> None:
    if value is not None and value not in FORMATS and not INTEGER_TYPE.fullmatch(str(value)):
        raise InputError(
            f"format cannot be {quoted(value)}. {did_you_mean(str(value), FORMATS)} "
            "For raw binary keys, give a numpy integer type, such as '>i4'."
        )


_SEVERAL: dict[str, Any] = {
    "flag_type": list[str],
    "file_type": str | int | list[str],
    "converter": _names,
}


@attrs.frozen(kw_only=True, slots=False)
class TraceOptions:
    """The keys of a scenario's [workload] that say how to read a trace."""

    column: Names = option(
        None,
        "The trace's column that holds the colors. Repeat it to combine several.",
        "NAME",
        python_help="The trace's column that holds the colors, or a list of columns to combine.",
        **_SEVERAL,
    )
    time_column: Names = option(
        None,
        "The column of arrival times. Repeat it to join a date and a time of day.",
        "NAME",
        python_help="The column of arrival times, or a list that joins a date and a time of day.",
        **_SEVERAL,
    )
    service_column: str | None = option(
        None,
        "The column that says how long a server works on each item. Implies --parallel.",
        "NAME",
        file_type=str | int,
        converter=_one_name,
    )
    format: str | None = option(
        None,
        f"The trace's format, if it is not detected: {', '.join(FORMATS)}, or for raw integers "
        "a numpy type such as '>i4'.",
        "NAME",
        validator=_known_format,
    )
    sheet: str | None = option(
        None,
        "The sheet of an Excel workbook, by name or number.",
        "NAME",
        file_type=str | int,
        converter=_text,
    )
    encoding: str | None = option(None, "The trace's text encoding, if it is not detected.", "NAME")
    delimiter: str | None = option(
        None, "The character between columns, if it is not detected.", "CHAR"
    )
    date_order: str | None = option(
        None,
        "Whether a date such as 01/02/2024 has the day first (dmy) or the month (mdy).",
        "dmy|mdy",
        validator=one_of("dmy", "mdy"),
    )
    time_format: str | None = option(
        None,
        "How the time column writes its dates, as a strptime pattern such as %Y%m%d%H%M%S.",
        "PATTERN",
        converter=_text,
    )
    time_unit: str | None = option(
        None,
        "The unit of the time column's numbers: ns, us, ms, s, min, h or d.",
        "UNIT",
        validator=one_of(*SECONDS_IN),
    )
    service_unit: str | None = option(
        None,
        "The unit of the service column's numbers: ns, us, ms, s, min, h or d.",
        "UNIT",
        validator=one_of(*SECONDS_IN),
    )
    header: bool = option(
        True,
        "Whether a table's first row names its columns. If not, they are called 1, 2, and so on. "
        "Default: it does.",
        flags=("--header/--no-header",),
        validator=true_or_false,
    )
    skip_bad_rows: bool = option(
        False,
        "Leave out rows that cannot be read, and count them.",
        flags=("--skip-bad-rows/--no-skip-bad-rows",),
        validator=true_or_false,
    )
    limit: int | None = option(
        None,
        "Read at most this many items.",
        "N",
        converter=plain,
        validator=within(1, 2**62, whole=True),
    )

    @property
    def color_names(self) -> tuple[str, ...]:
        """The columns that make up the color. It is empty if none is named."""
        return _as_tuple(self.column)

    @property
    def time_names(self) -> tuple[str, ...]:
        """The columns that make up the time of arrival."""
        return _as_tuple(self.time_column)

    @property
    def column_names(self) -> tuple[str, ...]:
        """Every column that is asked for: colors, then times, then the service time."""
        return (*self.color_names, *self.time_names, *_as_tuple(self.service_column))

    def stated(self) -> dict[str, Any]:
        """Return the options that are not at their defaults."""
        values = {field: getattr(self, field.name) for field in attrs.fields(TraceOptions)}
        return {field.name: value for field, value in values.items() if value != field.default}

    def require_consistent(self) -> None:
        """Raise `InputError` if an option lacks another that it needs, or contradicts one."""
        stated = self.stated()
        for key, needed in (
            ("time_unit", "time_column"),
            ("time_format", "time_column"),
            ("service_unit", "service_column"),
        ):
            if key in stated and needed not in stated:
                raise InputError(f"{flag(key)} needs a {flag(needed)}.")
        if "time_unit" in stated and "time_format" in stated:
            raise InputError("--time-unit is for numbers, and --time-format for dates. Give one.")


def flag(key: str) -> str:
    """Return an option as the command line spells it."""
    return "--no-header" if key == "header" else "--" + key.replace("_", "-")
