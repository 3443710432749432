"""`ratio`: a policy's exact competitive ratio, or the least that any deterministic policy has."""

import contextlib
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO, TypeVar, Unpack

import attrs

from grbm_sim.common.errors import InputError, LimitError
from grbm_sim.common.limits import MAX_EXACT_COLORS, require_range
from grbm_sim.common.own_modules import one_call
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.common.watchdog import GRACE, StuckError, call_within
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.offline.exact.small_inputs import TooHardError
from grbm_sim.offline.game.strategies import require_contest
from grbm_sim.offline.solver import exact_cost
from grbm_sim.policies.best import Best
from grbm_sim.policies.memory import is_built_in
from grbm_sim.proofs import certificate as certificates
from grbm_sim.proofs.budget import Budget
from grbm_sim.proofs.certificate import Certificate, CertificateError
from grbm_sim.proofs.prover import Prover
from grbm_sim.proofs.ratio_result import Ratio
from grbm_sim.runner.simulation import in_memory, run
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.scenario import scenario_file
from grbm_sim.scenario.idle_options import idle_option_warnings
from grbm_sim.scenario.policy_factory import label_of, logged_policy, make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.search import finding
from grbm_sim.workloads.against_any import against_any

T = TypeVar("T")

DEFAULT_TIME_LIMIT = 120.0
DEFAULT_MAX_STATES = 1_000_000
DEFAULT_MAX_MEMORY = 3000

# What is kept back of the time limit for a lower bound: a share, but at most so many seconds.
_HUNT_SHARE = 0.1
_HUNT_SECONDS = 5.0
_SAVED_ITEMS = 300


@lists_options("policy", "servers", "buffer", "block_cost")
@one_call()
def ratio(
    *,
    best: bool = False,
    colors: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    max_states: int = DEFAULT_MAX_STATES,
    max_memory: float = DEFAULT_MAX_MEMORY,
    output: PathLike | None = None,
    certificate: PathLike | None = None,
    verify: PathLike | None = None,
    force: bool = False,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Ratio:
    """Find the exact competitive ratio of a deterministic policy, for small k and b.

    That is the least r such that cost <= r × optimum + a constant on every input. The result for
    a policy of your own assumes that its decisions depend only on the view and on what its
    `__memory__` returns, and not on the colors' names. That is tested, and `on_trust` is set.
    What the policy prints meanwhile is discarded.

    Args:
        best: Find the least ratio that any deterministic policy has, in place of that of
            `policy`. It needs `colors`.
        colors: Allow only inputs of at most this many colors. By default, any number.
        time_limit: Seconds. Past this or one of the next two limits, and on Ctrl-C, the result is
            a lower bound and not `exact`.
        max_states: The most states that the search may list.
        max_memory: The most megabytes that the search may take.
        output: A scenario file (.toml) to write, with an input that comes near the ratio.
        certificate: A file to write the proof to.
        verify: A certificate to check again, in place of a search. Give no other argument with
            it, except `policy` if that is your own.
        force: Overwrite `output` and `certificate` if they exist.
        progress: Called now and then with the seconds so far, the limit, and a line of status.
        **options: `policy`, `servers`, `buffer` and `block_cost`, as for `run`.

    Returns:
        A `Ratio`, with the value as `fraction` and `ratio`, and a cycle that attains it.

    Raises:
        InputError: An argument is wrong, the policy is no finite automaton (it is random, say, or
            depends on the colors' names), or the certificate to `verify` proves nothing.
        PolicyError: The policy raised an exception or broke the model.
        OutputError: A file exists already, or cannot be written.

    Example:
        >>> found = grbm_sim.ratio(policy="oldest-first", servers=1, buffer=1, block_cost=2)
        >>> found.fraction, found.exact
        ('2', True)
    """
    require_range("time_limit", time_limit, 0)
    require_range("max_states", max_states, 1, whole=True)
    require_range("max_memory", max_memory, 1)
    scenario = finding.scenario_for("ratio", options, ())
    given = {name: value for name, value in options.items() if value is not None}
    hunting = 0.0 if best or verify else min(_HUNT_SHARE * time_limit, _HUNT_SECONDS)
    progress = _keep_printing(sys.stdout, progress)
    budget = Budget(time_limit - hunting, max_states, max_memory, progress)
    if verify is not None:
        own = {"best": best, "colors": colors, "output": output, "certificate": certificate}
        others = [name for name in given if name != "policy"] + [name for name in own if own[name]]
        if others:
            raise InputError(
                "verify takes all from the certificate, but for a policy of your own. Leave out "
                f"{' and '.join(others)}."
            )
        return _verify_file(verify, given.get("policy"), budget)

    _require_one_subject(best=best, has_policy="policy" in given, colors=colors)
    if best:
        scenario = scenario.overridden({"policy": f"best:colors={colors}"})
    prover = _make_prover(scenario, budget, best=best, colors=colors)
    finding.require_savable(scenario, output, force)
    if certificate is not None:
        _require_own_file(certificate, output, force)

    found, proof = _search(prover, hunting, progress)
    found.warnings.extend(textbook_remarks(scenario.model))
    if output is None and found.exact:
        found.warnings.extend(idle_option_warnings(options, ["seed"], "a proof draws nothing"))
    if certificate is not None:
        found = _save_proof(found, proof, certificate, force)
    if output is not None:
        found = _save_scenario(found, scenario, output, force)
    return found


def _require_one_subject(*, best: bool, has_policy: bool, colors: int | None) -> None:
    """Raise `InputError` unless the question is of one policy, or of the best for some colors."""
    if best == has_policy:
        raise InputError("name either a policy, with --policy, or --best.")
    if best and colors is None:
        raise InputError("the best ratio is found for a number of colors. Give --colors.")


def _require_own_file(certificate: PathLike, output: PathLike | None, force: bool) -> None:
    refuse_overwrite(certificate, force)
    if output is not None and os.path.abspath(output) == os.path.abspath(certificate):
        raise InputError("the scenario and the certificate need a file each.")


def _save_proof(found: Ratio, proof: Certificate | None, path: PathLike, force: bool) -> Ratio:
    if proof is None:
        found.warnings.append(f"there is no upper bound, so {path} was not written.")
        return found
    certificates.write(path, proof, force)
    return attrs.evolve(found, certificate=Path(path))


def _search(prover: Prover, hunting: float, progress: Progress) -> tuple[Ratio, Certificate | None]:
    """Return the ratio and its proof, or past a limit what `hunting` seconds find as a bound."""
    is_best = prover.known.policy is None
    prove = prover.prove_best if is_best else prover.prove_policy
    proof = None
    stopped = None
    interrupted = False
    may_hunt = not is_best
    try:
        proof = _call_watched(prover.budget.left, prove)
    except StuckError as error:
        stopped = str(error)
        may_hunt = False  # the policy would hang again
    except (LimitError, TooHardError) as error:
        stopped = str(error)
    except MemoryError:
        stopped = "it ran out of memory."
    except KeyboardInterrupt:
        stopped = "it was stopped by Ctrl-C."
        interrupted = True
        hunting = min(hunting, 1.0)
    if stopped and may_hunt and prover.known.cycle is None:
        with contextlib.suppress(LimitError, TooHardError, KeyboardInterrupt):
            seconds = hunting + GRACE if prover.known.on_trust else math.inf
            _call_watched(seconds, lambda: prover.hunt(hunting, progress))
    return attrs.evolve(prover.result(), stopped=stopped, interrupted=interrupted), proof


def _call_watched(seconds: float, work: Callable[[], T]) -> T:
    """Do work that runs a policy: discard what it prints, and stop it soon after `seconds`."""
    with open(os.devnull, "w", encoding="utf-8") as nowhere, contextlib.redirect_stdout(nowhere):
        return call_within(max(0, seconds) + GRACE, work)


def _keep_printing(stream: TextIO, progress: Progress) -> Progress:
    """Return `progress` in a form that can still print while a policy's output is discarded."""

    def report(done: float, total: float, status: str) -> None:
        with contextlib.redirect_stdout(stream):
            progress(done, total, status)

    return report


def _make_prover(scenario: Scenario, budget: Budget, *, best: bool, colors: int | None) -> Prover:
    """Check the arguments that depend on the policy, and return a prover that knows nothing yet."""
    try:
        policy = _call_watched(budget.left + GRACE, lambda: make_policy(scenario.policy))
    except LimitError as error:
        raise InputError(f"the policy could not be made: {error}") from None
    model = scenario.model
    if colors is None and isinstance(policy, Best):
        colors = policy.colors or model.servers + 2
    if colors is not None:
        require_range("colors", colors, 1, MAX_EXACT_COLORS, whole=True)
        colors = int(colors)
        require_contest(model, colors)
    label = None if best else label_of(scenario.policy)
    on_trust = not is_built_in(type(policy))
    known = Ratio(policy=label, colors=colors, on_trust=on_trust, **attrs.asdict(model))
    return Prover(scenario, known, budget)


def _verify_file(path: PathLike, policy: Any, budget: Budget) -> Ratio:
    """Check a certificate's file, and return the ratio that it proves."""
    try:
        claim = certificates.read(path)
        prover = _make_prover_for(claim, policy, budget)
        _call_watched(budget.left, lambda: prover.verify(claim))
    except CertificateError as error:
        raise CertificateError(f"{os.fspath(path)} proves nothing: {error}") from None
    except LimitError as error:
        raise InputError(f"{os.fspath(path)} could not be checked: {error}") from None
    return attrs.evolve(prover.result(), certificate=Path(path))


def _make_prover_for(claim: Certificate, policy: Any, budget: Budget) -> Prover:
    """Return a prover for a certificate's model, and for `policy` or else the one that it names."""
    try:
        model = {name: claim[name] for name in ("servers", "buffer", "block_cost")}
        scenario = Scenario(source=[], **model)
        named = claim["policy"]
        prover = _make_prover(scenario, budget, best=True, colors=claim["colors"])
    except (KeyError, InputError) as error:
        raise CertificateError(f"its model is malformed ({error}).") from None
    if named is None:
        if policy is not None:
            raise InputError("this certificate is of the best ratio, and of no one policy.")
        return prover
    scenario = scenario.overridden({"policy": policy or _require_built_in(str(named))})
    return _make_prover(scenario, budget, best=False, colors=claim["colors"])


def _require_built_in(spec: str) -> str:
    """Return `spec` if it names a built-in policy. Loading any other would run a file's code."""
    try:
        logged_policy(spec)
    except InputError:
        raise InputError(
            "the certificate's policy is not built in, and a certificate is never trusted to name "
            "code. Name the policy with --policy."
        ) from None
    return spec


def _save_scenario(found: Ratio, scenario: Scenario, output: PathLike, force: bool) -> Ratio:
    """Save the witness, or for the best ratio what the two sides of the game play."""
    if found.prefix is not None and found.cycle is not None:
        sequence = found.prefix + found.cycle * max(8, _SAVED_ITEMS // len(found.cycle))
    elif found.policy is None and found.exact:
        sequence = [
            item.color
            for item in in_memory(scenario.on(against_any(_SAVED_ITEMS, found.colors)), [])
        ]
    else:
        found.warnings.append(f"there is no witness, so {output} was not written.")
        return found
    cost = _call_watched(math.inf, lambda: run(scenario.on(sequence)).cost)
    reached = cost * 1000 // exact_cost(sequence, scenario.model)
    bound = found.fraction if found.exact else f"at least {found.fraction}"
    description = f"Found by ratio. In the long run, the ratio is {bound}."
    kept = attrs.evolve(scenario, description=description)
    kept = kept.overridden({"expect": f"ratio >= {reached / 1000}"})
    scenario_file.save(output, kept, sequence, force)
    return attrs.evolve(found, output=Path(output))
