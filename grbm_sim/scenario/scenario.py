"""A scenario: everything that defines an experiment."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import attrs

from grbm_sim.model.errors import InputError, did_you_mean, quoted
from grbm_sim.model.limits import MAX_SEED, one_of, within
from grbm_sim.model.problem import Model, plain
from grbm_sim.scenario.conditions import Condition
from grbm_sim.scenario.policy_names import PolicyLike
from grbm_sim.scenario.sources import Source, make_workload
from grbm_sim.workloads.traces.options import TraceOptions
from grbm_sim.workloads.workload import Workload


class Options(TypedDict, total=False):
    """The keyword arguments that override a scenario's values. None leaves a value as it is."""

    servers: int | None
    buffer: int | None
    block_cost: int | None
    policy: PolicyLike | None
    seed: int | None
    column: str | None
    time_column: str | None
    format: str | None
    encoding: str | None
    delimiter: str | None
    header: bool | None
    date_order: str | None
    rate: float | None
    arrivals: str | None
    move_time: float | None
    block_time: float | None
    expect: str | Sequence[str] | None
    check: bool | None


def _conditions(texts: str | Sequence[str | Condition]) -> tuple[Condition, ...]:
    texts = [texts] if isinstance(texts, str) else texts
    return tuple(t if isinstance(t, Condition) else Condition.parse(t) for t in texts)


def _text(value: object) -> str | None:
    return None if value is None else str(value)


@attrs.frozen(kw_only=True)
class Scenario:
    """docs/scenarios.md explains the values. The two folders are where relative paths start."""

    source: Source
    name: str = ""
    description: str = ""
    servers: int = attrs.field(default=1, converter=plain)
    buffer: int = attrs.field(default=8, converter=plain)
    block_cost: int = attrs.field(default=1, converter=plain)
    policy: PolicyLike = "ers"
    seed: int = attrs.field(default=0, converter=plain, validator=within(0, MAX_SEED, whole=True))
    column: str | None = attrs.field(default=None, converter=_text)
    time_column: str | None = attrs.field(default=None, converter=_text)
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool = True
    date_order: str | None = None
    rate: float | None = attrs.field(default=None, converter=plain, validator=within(1e-12, 1e12))
    arrivals: str = attrs.field(default="fixed", validator=one_of("fixed", "poisson"))
    move_time: float = attrs.field(default=0.0, converter=plain, validator=within(0, 1e12))
    block_time: float = attrs.field(default=0.0, converter=plain, validator=within(0, 1e12))
    expect: tuple[Condition, ...] = attrs.field(default=(), converter=_conditions)
    check: bool = False
    sweep: dict[str, list[Any]] = attrs.Factory(dict)
    file: Path | None = None
    source_folder: Path = Path()
    policy_folder: Path = Path()

    def __attrs_post_init__(self) -> None:
        _ = self.model, self._trace_options  # both validate

    @property
    def model(self) -> Model:
        return Model(self.servers, self.buffer, self.block_cost)

    @property
    def _trace_options(self) -> TraceOptions:
        names = attrs.fields_dict(TraceOptions)
        return TraceOptions(**{name: getattr(self, name) for name in names})

    def workload(self) -> Workload:
        if self.rate is not None and self.time_column is not None:
            raise InputError("give the items' times by a rate or by a time column, not both.")
        if self.rate is None and self.arrivals == "poisson":
            raise InputError("Poisson arrivals need a rate.")
        workload = make_workload(self.source, self._trace_options, self.source_folder)
        files = workload.files if self.file is None else (*workload.files, str(self.file))
        return attrs.evolve(workload, label=self.name or workload.label, files=files)

    def overridden(self, options: Mapping[str, Any]) -> "Scenario":
        for key in options:
            if key not in Options.__annotations__:
                hint = did_you_mean(key, Options.__annotations__)
                raise InputError(f"there is no option {quoted(key)}. {hint}")
        changes = {key: value for key, value in options.items() if value is not None}
        if "policy" in changes:
            changes["policy_folder"] = Path()
        return attrs.evolve(self, **changes)

    def on(self, source: Source) -> "Scenario":
        """Return this scenario on other items, which come with their own times or with none."""
        untimed = {"rate": None, "arrivals": "fixed", "source": source, "source_folder": Path()}
        return attrs.evolve(self, **attrs.asdict(TraceOptions()) | untimed)
