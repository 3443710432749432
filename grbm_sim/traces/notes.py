"""The warnings and the progress that a source reports while it produces items."""

import attrs


@attrs.define
class _Skipped:
    """The rows of one trace that are left out for one reason, and the warning that says so."""

    first_place: str
    count: int = 0
    warning: str = ""


@attrs.define
class Notes:
    """What a source has to say beside its items. It is kept current, as a run may stop early."""

    skipped_rows: int = 0
    warnings: list[str] = attrs.Factory(list)
    share_read: float = 0.0  # of the file that is being read, or 0 if there is none
    _skipped: dict[tuple[str, str], _Skipped] = attrs.Factory(dict)

    def mark_read(self, done: float, total: float, _status: str) -> None:
        """Record how much of the file has been read. It serves as a `Progress` callback."""
        self.share_read = done / total

    def warn(self, message: str) -> None:
        """Add a warning, unless it is there already."""
        if message not in self.warnings:
            self.warnings.append(message)

    def reword(self, old: str, new: str) -> None:
        """Replace the warning `old` by `new`. An empty text stands for no warning."""
        position = len(self.warnings)
        if old in self.warnings:
            position = self.warnings.index(old)
            del self.warnings[position]
        if new:
            self.warnings.insert(position, new)

    def skip(self, name: str, kind: str, place: str) -> None:
        """Count a row of the trace `name` that is left out. `kind` completes "skipped 3 rows"."""
        skipped = self._skipped.get((name, kind))
        if skipped is None:
            skipped = self._skipped[name, kind] = _Skipped(place)
        skipped.count += 1
        self.skipped_rows += 1
        rows = "1 row" if skipped.count == 1 else f"{skipped.count:,} rows"
        warning = f"{name}: skipped {rows} {kind}, the first in {skipped.first_place}"
        self.reword(skipped.warning, warning)
        skipped.warning = warning
