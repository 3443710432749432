"""A scenario: everything that defines an experiment."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.common.limits import MAX_SEED, within
from grbm_sim.common.option import option, options_of, values_of
from grbm_sim.model.problem import Model, plain
from grbm_sim.model.timed.timing import TIMING_OPTIONS, Timing, TimingArguments
from grbm_sim.scenario.conditions import Condition
from grbm_sim.scenario.policy_factory import PolicyLike
from grbm_sim.scenario.sources import Source, make_workload
from grbm_sim.traces.options import TraceOptions
from grbm_sim.workloads.workload import Workload

AGAINST_COST = "against_cost"  # the name of a rival's cost in a condition


class Options(TimingArguments, total=False):
    """The keyword arguments that override a scenario's values. None leaves a value as it is.

    It repeats `OPTIONS` for type checkers, and a test keeps the two alike.
    """

    servers: int | None
    buffer: int | None
    block_cost: int | None
    policy: PolicyLike | None
    seed: int | None
    column: str | int | Sequence[str | int] | None
    time_column: str | int | Sequence[str | int] | None
    service_column: str | None
    format: str | None
    encoding: str | None
    delimiter: str | None
    header: bool | None
    date_order: str | None
    sheet: str | int | None
    time_format: str | None
    time_unit: str | None
    service_unit: str | None
    skip_bad_rows: bool | None
    limit: int | None
    expect: str | Sequence[str] | None
    check: bool | None


def _parse_conditions(texts: str | Sequence[str | Condition]) -> tuple[Condition, ...]:
    if isinstance(texts, str):
        texts = [texts]
    return tuple(text if isinstance(text, Condition) else Condition.parse(text) for text in texts)


def move_times_values(given: Any, folder: Path = Path()) -> dict[str, Any]:
    """Return the fields of a scenario for a user's `move_times`, which may name a file."""
    from grbm_sim.scenario.move_table import read_move_times  # it loads every reader

    file = folder / given if isinstance(given, str | os.PathLike) else None
    return {"move_times": read_move_times(given, folder), "move_times_file": file}


@attrs.frozen(kw_only=True, slots=False)
class Scenario(TraceOptions, Timing):
    """A source with every option of a run. docs/reference/scenarios.md explains the values.

    Relative paths in the source and in the policy start from `source_folder` and `policy_folder`.
    """

    source: Source
    name: str = ""
    description: str = ""
    servers: int = option(
        1,
        "The number of servers, k. Each sits on one color and serves that color's items at no "
        "cost; moving it costs 1. With 0, only block operations serve items. Default: 1.",
        "K",
        flags=("-k", "--servers"),
        converter=plain,
    )
    buffer: int = option(
        8,
        "How many items can wait in the buffer, b. With 0, each item is served as it arrives, as "
        "in a cache. Default: 8.",
        "B",
        flags=("-b", "--buffer"),
        converter=plain,
    )
    block_cost: int = option(
        1,
        "The cost of a block operation, which serves all waiting items of one color and leaves "
        "the servers where they are: 1 or 2. Default: 1.",
        "1|2",
        converter=plain,
    )
    seed: int = option(
        0,
        "The seed of all random numbers. The same seed gives the same run. Default: 0.",
        "N",
        converter=plain,
        validator=within(0, MAX_SEED, whole=True),
    )
    policy: PolicyLike = option(
        "ers",
        "The policy, which decides what to serve: a name from `grbm-sim list`, name:key=value to "
        "set its parameters, or file.py::Name for your own. Default: ers, the paper's algorithm.",
        "SPEC",
        python_help="The policy, which decides what to serve: a name from `catalog()`, "
        "'name:key=value' to set its parameters, 'file.py::Name', a `Policy` or "
        "`Rule`, or any callable that takes a `View`, and perhaps `rng`, and returns a color. "
        "Default: 'ers', the paper's algorithm.",
        flag_type=str,
        file_type=str,
    )
    expect: tuple[Condition, ...] = option(
        (),
        python_help="A condition on the result, such as 'cost <= 20', or a list of them. If one "
        "does not hold, the result is not `ok`.",
        file_type=str | list[str],
        converter=_parse_conditions,
    )
    check: bool = option(
        False,
        python_help="Test the model's rules during the run, and for `ers` the paper's lemmas. "
        "This is slower. Default: False.",
    )
    # The seconds that conditions may spend on the optimum. It is no option of a scenario file.
    time_limit: float = attrs.field(default=30, validator=within(0))
    # A rival policy. Conditions may name what it pays for the same items.
    against: PolicyLike | None = None
    names_policy: bool = False  # whether `policy` was given, and is not just the default
    sweep: dict[str, list[Any]] = attrs.Factory(dict)
    file: Path | None = None
    move_times_file: Path | None = None
    source_folder: Path = Path()
    policy_folder: Path = Path()

    def __attrs_post_init__(self) -> None:
        _ = self.model  # it validates

    @property
    def model(self) -> Model:
        """The scenario's k, b and block cost."""
        return Model(self.servers, self.buffer, self.block_cost)

    @property
    def _trace_options(self) -> TraceOptions:
        return TraceOptions(**values_of(TraceOptions, self))

    @property
    def is_parallel(self) -> bool:
        """Whether the servers work at the same time, which a column of service times implies."""
        return super().is_parallel or self.service_column is not None

    def workload(self) -> Workload:
        """Return the source as a workload, whose `files` are all that the scenario reads."""
        if self.rate is not None and self.time_column is not None:
            raise InputError("give the items' times by a rate or by a time column, not both.")
        if self.rate is None and self.arrivals == "poisson":
            raise InputError("Poisson arrivals need a rate.")
        workload = make_workload(self.source, self._trace_options, self.source_folder)
        files = (*workload.files, *(str(f) for f in (self.file, self.move_times_file) if f))
        return attrs.evolve(workload, label=self.name or workload.label, files=files)

    def overridden(self, options: Mapping[str, Any]) -> "Scenario":
        """Return this scenario with other values. An option that is None changes nothing."""
        for key in options:
            if key not in OPTIONS:
                hint = did_you_mean(key, OPTIONS)
                raise InputError(f"there is no option {quoted(key)}. {hint}")
        changes = {key: value for key, value in options.items() if value is not None}
        if "policy" in changes:
            changes |= {"policy_folder": Path(), "names_policy": True}
        if "move_times" in changes:
            changes |= move_times_values(changes["move_times"])
        return attrs.evolve(self, **changes)

    def without_other_limit(self, given: Collection[str]) -> "Scenario":
        """Drop a waiting limit if another that replaces it is `given`, as `max_wait` may be.

        Both stay if both are given, or if the scenario itself uses the one that is given.
        """
        for new, declared in TIMING_OPTIONS.items():
            old = declared.replaces
            if old is None or new not in given or old in given:
                continue
            if getattr(self, new) is None and new not in self.sweep:
                axes = {key: values for key, values in self.sweep.items() if key != old}
                changes: dict[str, Any] = {old: None, "sweep": axes}
                return attrs.evolve(self, **changes)
        return self

    def of_rival(self) -> "Scenario":
        """Return this scenario with its rival as the policy, and with no conditions."""
        assert self.against is not None
        folder = Path() if self.file is None else self.file.parent
        return attrs.evolve(
            self, policy=self.against, policy_folder=folder, against=None, expect=(), check=False
        )

    def on(self, source: Source) -> "Scenario":
        """Return this scenario on other items, which come with their own times or with none."""
        untimed = {"rate": None, "arrivals": "fixed", "source": source, "source_folder": Path()}
        changes: dict[str, Any] = attrs.asdict(TraceOptions()) | untimed
        return attrs.evolve(self, **changes, parallel=self.is_parallel)


OPTIONS = options_of(Scenario) | options_of(TraceOptions) | TIMING_OPTIONS
