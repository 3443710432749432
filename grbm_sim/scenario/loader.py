"""Makes a scenario of any SOURCE and the options that override it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.eventlog.reader import LogReader, is_log
from grbm_sim.scenario import bundled, scenario_file
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.scenario.sources import Source, is_file

AnySource = Source | Scenario


def resolve(source: AnySource, options: Mapping[str, Any]) -> Scenario:
    """Return the scenario of `source`, with `options` in place of its own values.

    A file is preferred to a bundled scenario of the same name. A log gives its k, b and timing.
    """
    given = [key for key, value in options.items() if value is not None]
    return _scenario_of(source).without_other_limit(given).overridden(options)


def _scenario_of(source: AnySource) -> Scenario:
    if isinstance(source, Scenario):
        return source
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if path.suffix.lower() == ".toml" and (is_file(path) or "=" not in path.name):
            return scenario_file.load(path)
        if is_log(path):
            settings = LogReader(path).settings
            return Scenario(
                source=path, **attrs.asdict(settings.model), **settings.timing.of_servers()
            )
        if source in bundled.names() and not is_file(path):
            return scenario_file.load(bundled.path_of(str(source)))
    return Scenario(source=source)
