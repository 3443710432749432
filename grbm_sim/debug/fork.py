"""`fork`: continues a logged run from one of its steps, with other items, seed or policy."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from grbm_sim.common.errors import InputError
from grbm_sim.common.global_generators import GlobalDraws, global_draws_warning
from grbm_sim.common.limits import MAX_SEED, require_range
from grbm_sim.common.own_modules import one_call
from grbm_sim.eventlog.playback import Playback
from grbm_sim.files.paths import PathLike
from grbm_sim.model.meter import Meter
from grbm_sim.model.problem import Arrival
from grbm_sim.model.revisions import REVISION
from grbm_sim.model.state import State
from grbm_sim.model.summary import Settings
from grbm_sim.policies.description import parameters_of, policy_settings
from grbm_sim.policies.policy import Policy
from grbm_sim.runner.assembly import arrivals_of, open_log
from grbm_sim.runner.logged_run import rebuild
from grbm_sim.runner.rerun import DiffersError, RerunCheck, resume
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
@one_call()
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
    _refuse_idle_options(trace_options, has_items=items is not None)
    if seed is not None:
        require_range("seed", seed, 0, MAX_SEED, whole=True)
    problem = rebuild(log, at).problem
    if problem is not None:
        raise problem

    playback = Playback(log)
    before = playback.settings
    made, settings = _plan(before, at, policy=policy, seed=seed, new_items=items is not None)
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
            new = _shift_times(state, arrivals_of(scenario, workload, context))
        arrivals = itertools.chain(_take_items(arrivals, at - settings.starts_at), new)

    writer = open_log(output, settings, force, inputs)
    try:
        with GlobalDraws() as global_draws:
            driver = resume(
                log,
                settings,
                policy=made,
                state=state,
                arrivals=arrivals,
                writer=writer,
                listener=RerunCheck(log, at),
            )
            driver.advance()
    except DiffersError as difference:
        raise InputError(
            f"{log}: the policy no longer does what the log has, so it cannot go on from {at}: "
            f"{difference} To let a changed policy take over there, give it another name."
        ) from None

    warnings = list(context.notes.warnings)
    if playback.problem:
        warnings.append(str(playback.problem))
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


def _refuse_idle_options(options: dict[str, Any], has_items: bool) -> None:
    allowed = attrs.fields_dict(TraceOptions) if has_items else {}
    for key, value in options.items():
        if value is not None and key not in allowed:
            raise InputError(
                f"fork takes no {key} here: only trace options, and only with --items."
            )


def _take_items(inputs: Iterable[object], count: int) -> Iterator[object]:
    """Yield a log's inputs up to its `count`th item. Not every input is an item."""
    if count <= 0:
        return
    for entry in inputs:
        yield entry
        if isinstance(entry, Arrival):
            count -= 1
        if count == 0:
            return


def _shift_times(state: State, items: Iterable[Any]) -> Iterator[object]:
    """Yield new items, with their times counted from the time that the run has got to."""
    start = state.meter.time if state.meter else 0.0
    for item in items:
        if isinstance(item, Arrival) and item.time is not None:
            yield attrs.evolve(item, time=start + item.time)
        else:
            yield item


def _plan(
    before: Settings, at: int, *, policy: PolicyLike | None, seed: int | None, new_items: bool
) -> tuple[Policy, Settings]:
    """Return the policy to run, and the new log's settings."""
    if policy is None:
        made = logged_policy(before.policy, before.parameters)
        label = before.policy
    else:
        made = make_policy(policy)
        label = _label_as_logged(policy, before)
    if label == before.policy:
        made = as_logged(made, before.parameters, before.behavior)
    described = policy_settings(label, made, before.model)

    # A log from before some parameters existed lacks them, so its label alone must tell.
    may_differ = policy is not None and not before.behavior.former_parameters
    if label != before.policy or (may_differ and _differ(described["parameters"], before)):
        return made, _plan_takeover(before, at, described, seed)
    return made, _plan_same_policy(before, at, seed, new_items)


def _label_as_logged(policy: PolicyLike, before: Settings) -> str:
    """Return a policy's label. Older logs leave a user's own parameters out of it."""
    label = label_of(policy)
    if label_of(policy, own=False) != before.policy:
        return label
    names = parameters_of(make_policy(policy))
    is_older_log = not names.keys() <= before.parameters.keys()
    return before.policy if is_older_log else label


def _differ(parameters: dict[str, Any], before: Settings) -> bool:
    """Tell whether a log has other values. Those that it lacks are taken to be the same."""
    return any(parameters.get(name) != value for name, value in before.parameters.items())


def _plan_takeover(
    before: Settings, at: int, described: dict[str, Any], seed: int | None
) -> Settings:
    """Return the settings of a run in which the `described` policy starts after step `at`."""
    if seed is None:
        seed = _find_seed_at(before, at)
    # Under revisions before 3, the kept steps of a parallel run hold only in their own revision.
    if not (before.timing.is_parallel and before.behavior.exact_times):
        described = described | {"revision": REVISION}
    return attrs.evolve(before, **described, seed=seed, starts_at=at, reseeds=())


def _plan_same_policy(before: Settings, at: int, seed: int | None, new_items: bool) -> Settings:
    """Return the settings of a run in which the log's own policy goes on after step `at`."""
    if seed is None and not new_items:
        return before
    if at < before.starts_at:
        raise InputError(
            f"this log is a fork, and its steps up to {before.starts_at} are another policy's. "
            "Fork the original log, or name a --policy."
        )
    if seed is not None and at == before.starts_at:
        return attrs.evolve(before, seed=seed, reseeds=())
    reseeds = _keep_reseeds(before, at)
    if seed is not None and seed != _find_seed_at(before, at):
        reseeds += ((at, seed),)
    return attrs.evolve(before, reseeds=reseeds)


def _keep_reseeds(settings: Settings, at: int) -> tuple[tuple[int, int], ...]:
    """Return the step and the seed of each change of seed before step `at`."""
    return tuple((step, seed) for step, seed in settings.reseeds if step < at)


def _find_seed_at(settings: Settings, at: int) -> int:
    reseeds = _keep_reseeds(settings, at)
    if not reseeds:
        return settings.seed
    _, seed = reseeds[-1]
    return seed
