"""The figure that --plot asks for: refusing it before the work, and writing it after."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs

import grbm_sim
from grbm_sim.cli.terminal import tell
from grbm_sim.common.errors import InputError
from grbm_sim.experiments.chart import x_axis
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.viewer.plots import kind_of_figure


@attrs.frozen
class FigureFlags:
    """The value of --plot, and of the flags that say how that figure looks."""

    plot: Path | None
    force: bool
    title: str | None = None
    caption: str | None = None
    against: str | None = None
    no_band: bool = False

    def require_writable(self, inputs: Iterable[str | Path] = ()) -> None:
        """Raise `InputError` now if the figure could not be written after the work."""
        if self.against is not None:
            x_axis([], self.against)  # it refuses an unknown figure
        if self.plot is None:
            self._refuse_flags_without_plot()
            return
        if str(self.plot) == "-":
            raise InputError("the figure goes to a file, since the table takes standard output.")
        refuse_overwrite(self.plot, self.force, inputs)
        kind_of_figure(self.plot)

    def _refuse_flags_without_plot(self) -> None:
        is_given = {
            "--title": self.title is not None,
            "--caption": self.caption is not None,
            "--against": self.against is not None,
            "--no-band": self.no_band,
        }
        for flag, given in is_given.items():
            if given:
                raise InputError(f"{flag} says what a figure shows. Add --plot FILE.pdf.")

    def write(self, result: Any) -> None:
        """Write the figure, if one was asked for. A warning becomes one line."""
        if self.plot is None:
            return
        with warnings.catch_warnings(record=True) as caught:
            grbm_sim.plot(
                result,
                self.plot,
                against=self.against,
                title=self.title,
                caption=self.caption,
                band=not self.no_band,
                force=self.force,
            )
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            tell(f"warning: {message}")
