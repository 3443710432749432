"""`fork`: continues a logged run from one of its steps, with other items, seed or policy."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from grbm_sim.common.errors import InputError
from grbm_sim.common.global_generators import GlobalDraws, global_draws_warning
from grbm_sim.common.limits import MAX_SEED, require_range
from grbm_sim.eventlog.playback import Playback
from grbm_sim.files.paths import PathLike
from grbm_sim.model.meter import Meter
from grbm_sim.model.problem import Arrival
from grbm_sim.model.revisions import REVISION
from grbm_sim.model.state import State
from grbm_sim.model.summary import Settings
from grbm_sim.policies.description import policy_settings
from grbm_sim.policies.policy import Policy
from grbm_sim.runner.assembly import arrivals_of, open_log
from grbm_sim.runner.logged_run import rebuild
from grbm_sim.runner.rerun import Comparer, DiffersError, resume
from grbm_sim.runner.result import Result, fields_of
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import (
    PolicyLike,
    as_logged,
    label_of,
    logged_policy,
    make_policy,
)
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.traces.options import TraceOptions
from grbm_sim.workloads.workload import Context, colors_of


@lists_options(*attrs.fields_dict(TraceOptions))
def fork(
    log: PathLike,
    at: int,
    *,
    items: AnySource | None = None,
    seed: int | None = None,
    policy: PolicyLike | None = None,
    output: PathLike | bool | None = None,
    force: bool = False,
    **trace_options: Any,
) -> Result:
    """Keep the first steps of a logged run, and go on with other items, another seed or policy.

    Another policy takes over the buffer and the servers as they are. The log's own policy is run
    again up to that step, so one that is not built in must be given as `policy`, under the name
    that the log has for it. The options from `column` on say how to read `items`.

    Args:
        log: The path of an event log.
        at: How many steps to keep. A step is one item's arrival, and all that follows from it.
        items: The items that come next, in any form that `run` takes. Default: the log's own.
        seed: The seed from there on. Default: the log's.
        policy: The policy from there on. Default: the log's.
        output: A path for the new log, or True for a new file in logs/. Default: no log.
        force: Overwrite `output` if it exists.
        **trace_options: How to read `items`.

    Returns:
        The `Result` of the whole new run, including the steps that were kept.

    Raises:
        InputError: An argument cannot be used, or the policy no longer does what the log has.
        LogError: The log is damaged before step `at`.
        PolicyError: The policy raised an exception, or broke the model.

    Example:
        >>> log = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first", log=True).log
        >>> grbm_sim.fork(log, 3, items=["c", "d"]).cost
        4
    """
    for key, value in trace_options.items():
        if value is not None and (items is None or key not in attrs.fields_dict(TraceOptions)):
            raise InputError(
                f"fork takes no {key} here: only trace options, and only with --items."
            )
    if seed is not None:
        require_range("seed", seed, 0, MAX_SEED, whole=True)
    if (problem := rebuild(log, at).problem) is not None:
        raise problem
    playback = Playback(log)
    before = playback.settings
    made, settings = _plan(before, at, items is not None, seed, policy)
    state = settings.empty_state(Meter())
    context = Context.of(state, before.seed if seed is None else seed)
    arrivals: Iterable[object] = playback.inputs(after=settings.starts_at)
    inputs: list[PathLike] = [log]
    if items is not None:
        scenario = resolve(items, trace_options)
        workload = scenario.workload()
        inputs += workload.files
        new: Iterable[object] = colors_of(workload.produce(context))
        if before.timing.is_parallel:
            new = _from_time(state, arrivals_of(scenario, workload, context))
        arrivals = itertools.chain(_first_items(arrivals, at - settings.starts_at), new)
    writer = open_log(output, settings, force, inputs)
    try:
        with GlobalDraws() as global_draws:
            driver = resume(log, settings, made, state, arrivals, writer, Comparer(log, at))
            driver.advance()
    except DiffersError as difference:
        raise InputError(
            f"{log}: the policy no longer does what the log has, so it cannot go on from {at}: "
            f"{difference} To let a changed policy take over there, give it another name."
        ) from None
    warnings = context.notes.warnings + ([str(playback.problem)] if playback.problem else [])
    if global_draws.seen:
        warnings.append(global_draws_warning("the policy or the items' script"))
    elif seed is not None and items is None and not driver.machine.is_random():
        warnings.append(
            f"the seed changed nothing, since {settings.policy} draws no random number after step "
            f"{at:,}, and the items are the log's. For another run, give --items or --policy."
        )
    summary = driver.summary()
    return Result(
        **fields_of(summary),
        log=writer.path if writer else None,
        warnings=warnings + driver.warnings(summary),
        skipped_rows=context.notes.skipped_rows,
    )


def _first_items(inputs: Iterable[object], count: int) -> Iterator[object]:
    for entry in inputs if count > 0 else ():
        yield entry
        count -= isinstance(entry, Arrival)
        if not count:
            return


def _from_time(state: State, items: Iterable[Any]) -> Iterator[object]:
    """Yield new items, with their times counted from the time that the run has got to."""
    start = state.meter.time if state.meter else 0.0
    for item in items:
        timed = isinstance(item, Arrival) and item.time is not None
        yield attrs.evolve(item, time=start + item.time) if timed else item


def _plan(
    before: Settings, at: int, new_items: bool, seed: int | None, policy: PolicyLike | None
) -> tuple[Policy, Settings]:
    """Return the policy to run, and the new log's settings."""
    made = (
        logged_policy(before.policy, before.parameters) if policy is None else make_policy(policy)
    )
    label = before.policy if policy is None else label_of(policy)
    if label == before.policy:
        made = as_logged(made, before.parameters, before.behavior)
    described = policy_settings(label, made, before.model)
    kept = tuple(reseed for reseed in before.reseeds if reseed[0] < at)
    current = kept[-1][1] if kept else before.seed
    # A log from before some parameters existed lacks them, so its label alone must tell.
    may_differ = policy is not None and not before.behavior.former_parameters
    if label != before.policy or (may_differ and described["parameters"] != before.parameters):
        seed = current if seed is None else seed
        if not before.timing.is_parallel:  # else the kept steps hold only in their own revision
            described["revision"] = REVISION
        return made, attrs.evolve(before, **described, seed=seed, starts_at=at, reseeds=())
    if at < before.starts_at and (new_items or seed is not None):
        raise InputError(
            f"this log is a fork, and its steps up to {before.starts_at} are another policy's. "
            "Fork the original log, or name a --policy."
        )
    if seed is None:
        return made, attrs.evolve(before, reseeds=kept) if new_items else before
    if at == before.starts_at:
        return made, attrs.evolve(before, seed=seed, reseeds=())
    return made, attrs.evolve(before, reseeds=kept if seed == current else (*kept, (at, seed)))
