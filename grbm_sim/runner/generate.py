"""`generate`: any source, written out as a plain trace."""

import itertools
from collections.abc import Iterator
from typing import Any, Unpack

import attrs

from grbm_sim.files.output import refuse_overwrite, write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError, quoted
from grbm_sim.runner.simulation import played
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Options
from grbm_sim.workloads.workload import colors_of


@attrs.define
class Generated:
    output: str
    items: int = 0
    warnings: list[str] = attrs.Factory(list)

    def as_dict(self) -> dict[str, Any]:
        return attrs.asdict(self)


def generate(
    source: AnySource, output: PathLike, *, force: bool = False, **options: Unpack[Options]
) -> Generated:
    """Write the colors that a run would get, one a line. `-` is standard output."""
    scenario = resolve(source, options)
    refuse_overwrite(output, force, scenario.workload().files)
    generated = Generated(str(output))
    colors = colors_of(played(scenario, generated.warnings))

    def pieces() -> Iterator[bytes]:
        while batch := list(itertools.islice(colors, 4096)):
            text = "\n".join(batch) + "\n"
            if len(text.splitlines()) != len(batch):
                broken = next(color for color in batch if len(color.splitlines()) > 1)
                raise InputError(
                    f"the color {quoted(broken)} has a line break, so it fits no line."
                )
            generated.items += len(batch)
            yield text.encode()
        if not generated.items:
            raise InputError("the input is empty: it has no items.")

    write_file(output, pieces(), force)
    return generated
