"""`ratio`: a policy's exact competitive ratio, or the least that any deterministic policy has."""

import contextlib
import os
from pathlib import Path
from typing import Any, Unpack

import attrs

from grbm_sim.adversary import finding
from grbm_sim.adversary.proof import certificate as certificates
from grbm_sim.adversary.proof.budget import Budget
from grbm_sim.adversary.proof.certificate import CertificateError
from grbm_sim.adversary.proof.outcome import Ratio
from grbm_sim.adversary.prover import Prover
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_EXACT_COLORS, require_range
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.offline.exact import TooHardError
from grbm_sim.offline.game.holdings import LimitError
from grbm_sim.offline.game.strategies import require_contest
from grbm_sim.offline.solver import exact_cost
from grbm_sim.policies.best import Best
from grbm_sim.runner.simulation import in_memory, run
from grbm_sim.scenario import scenario_file
from grbm_sim.scenario.policy_factory import label_of, logged_policy, make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.workloads.against_any import against_any

DEFAULT_TIME_LIMIT = 120.0
DEFAULT_MAX_STATES = 1_000_000
DEFAULT_MAX_MEMORY = 3000

_HUNT_SHARE, _HUNT_SECONDS = 0.1, 5.0
_SAVED_ITEMS = 300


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
    """Prove the ratio of `policy` on all inputs, or on those of at most `colors` colors.

    With `best`, prove the least ratio of any deterministic policy. Past `time_limit` seconds,
    `max_states` or `max_memory` megabytes, and on Ctrl-C, the result is a lower bound and not
    `exact`. `output` gets a scenario file, and `certificate` the proof, which `verify` checks
    again. Raises `InputError` for a policy that is no finite automaton, and for a false proof.
    """
    require_range("time_limit", time_limit, 0)
    require_range("max_states", max_states, 1, whole=True)
    require_range("max_memory", max_memory, 1)
    scenario = finding.scenario_for("ratio", options, ())
    given = {name: value for name, value in options.items() if value is not None}
    hunting = 0.0 if best or verify else min(_HUNT_SHARE * time_limit, _HUNT_SECONDS)
    budget = Budget(time_limit - hunting, max_states, max_memory, progress)
    if verify is not None:
        if best or colors or output or certificate or given.keys() - {"policy"}:
            raise InputError("verify takes all from the certificate, but for a policy of your own.")
        return _verified(verify, given.get("policy"), budget)
    if best == ("policy" in given):
        raise InputError("name either a policy, with --policy, or --best.")
    if best and colors is None:
        raise InputError("the best ratio is found for a number of colors. Give --colors.")
    if best:
        scenario = scenario.overridden({"policy": f"best:colors={colors}"})
    prover = _prover(scenario, best, colors, budget)
    finding.require_savable(scenario, output, force)
    if certificate is not None:
        refuse_overwrite(certificate, force)
        if output is not None and os.path.abspath(output) == os.path.abspath(certificate):
            raise InputError("the scenario and the certificate need a file each.")
    proof, stopped, interrupted = None, None, False
    try:
        proof = prover.prove_best() if best else prover.prove_policy()
    except (LimitError, TooHardError) as error:
        stopped = str(error)
    except MemoryError:
        stopped = "it ran out of memory."
    except KeyboardInterrupt:
        stopped, interrupted, hunting = "it was stopped by Ctrl-C.", True, min(hunting, 1.0)
    if stopped and not best and prover.known.cycle is None:
        with contextlib.suppress(LimitError, TooHardError, KeyboardInterrupt):
            prover.hunt(hunting, progress)
    found = attrs.evolve(
        prover.known, states=budget.states, stopped=stopped, interrupted=interrupted
    )
    if certificate is not None and proof is not None:
        certificates.write(certificate, proof, force)
        found = attrs.evolve(found, certificate=Path(certificate))
    elif certificate is not None:
        found.warnings.append(f"there is no upper bound, so {certificate} was not written.")
    return found if output is None else _saved(found, scenario, output, force)


def _prover(scenario: Scenario, best: bool, colors: int | None, budget: Budget) -> Prover:
    model = scenario.model
    if colors is None and isinstance(policy := make_policy(scenario.policy), Best):
        colors = policy.colors or model.servers + 2
    if colors is not None:
        require_range("colors", colors, 1, MAX_EXACT_COLORS, whole=True)
        require_contest(model, colors := int(colors))
    label = None if best else label_of(scenario.policy)
    return Prover(scenario, Ratio(policy=label, colors=colors, **attrs.asdict(model)), budget)


def _verified(path: PathLike, policy: Any, budget: Budget) -> Ratio:
    try:
        claim = certificates.read(path)
        try:
            model = {name: claim[name] for name in ("servers", "buffer", "block_cost")}
            scenario, named = Scenario(source=[], **model), claim["policy"]
            prover = _prover(scenario, True, claim["colors"], budget)
        except (KeyError, InputError) as error:
            raise CertificateError(f"its model is malformed ({error}).") from None
        if named is None and policy is not None:
            raise InputError("this certificate is of the best ratio, and of no one policy.")
        if named is not None:
            scenario = scenario.overridden({"policy": policy or _built_in(str(named))})
            prover = _prover(scenario, False, claim["colors"], budget)
        prover.verify(claim)
    except CertificateError as error:
        raise CertificateError(f"{os.fspath(path)} proves nothing: {error}") from None
    except LimitError as error:
        raise InputError(f"{os.fspath(path)} could not be checked: {error}") from None
    return attrs.evolve(prover.known, states=budget.states, certificate=Path(path))


def _built_in(spec: str) -> str:
    try:
        logged_policy(spec)
    except InputError:
        raise InputError(
            "the certificate's policy is not built in, and a certificate is never trusted to name "
            "code. Name the policy with --policy."
        ) from None
    return spec


def _saved(found: Ratio, scenario: Scenario, output: PathLike, force: bool) -> Ratio:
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
    reached = run(scenario.on(sequence)).cost * 1000 // exact_cost(sequence, scenario.model)
    bound = found.fraction if found.exact else f"at least {found.fraction}"
    description = f"Found by ratio. In the long run, the ratio is {bound}."
    kept = attrs.evolve(scenario, description=description)
    kept = kept.overridden({"expect": f"ratio >= {reached / 1000}"})
    scenario_file.save(output, kept, sequence, force)
    return attrs.evolve(found, output=Path(output))
