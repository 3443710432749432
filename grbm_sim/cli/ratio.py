"""The command `ratio`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import grbm_sim
from grbm_sim.cli.app import FAILED, INTERRUPTED, command
from grbm_sim.cli.options import MODEL, Force, Json, MaybeOutput
from grbm_sim.cli.reports import labeled
from grbm_sim.cli.terminal import progress_bar, show, tell
from grbm_sim.common.plural import count
from grbm_sim.model.problem import model_text
from grbm_sim.proofs.certificate import CertificateError
from grbm_sim.proofs.ratio import DEFAULT_MAX_MEMORY, DEFAULT_MAX_STATES, DEFAULT_TIME_LIMIT
from grbm_sim.proofs.ratio_result import Ratio
from grbm_sim.workloads.notation import spell


@command(MODEL)
def ratio(
    policy: Annotated[
        str | None,
        typer.Option(metavar="SPEC", help="The policy: a built-in name, or file.py::Name."),
    ] = None,
    best: Annotated[
        bool, typer.Option("--best", help="The least ratio of any deterministic policy.")
    ] = False,
    colors: Annotated[
        int | None,
        typer.Option(
            metavar="M", help="Allow only inputs of at most this many colors. Default: any number."
        ),
    ] = None,
    time_limit: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            help="How long the proof may take. Past any limit, the result is a lower bound.",
        ),
    ] = DEFAULT_TIME_LIMIT,
    max_states: Annotated[
        int, typer.Option(metavar="N", help="The limit on states.")
    ] = DEFAULT_MAX_STATES,
    max_memory: Annotated[
        float, typer.Option(metavar="MB", help="The limit on memory.")
    ] = DEFAULT_MAX_MEMORY,
    output: MaybeOutput = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the proof to this file.")
    ] = None,
    verify: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Check a certificate again.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Prove a policy's exact competitive ratio, or the best possible, for small k and b.

    Example: grbm-sim ratio --policy oldest-first -k 1 -b 2
    """
    try:
        with progress_bar() as progress:
            result = grbm_sim.ratio(
                policy=policy,
                best=best,
                colors=colors,
                time_limit=time_limit,
                max_states=max_states,
                max_memory=max_memory,
                output=output,
                certificate=certificate,
                verify=verify,
                force=force,
                progress=progress,
                **options,
            )
    except CertificateError as error:
        tell(f"error: {error}")
        return FAILED
    if result.on_trust and not as_json:
        # The report has the assumption, which is the first warning, so it is not printed twice.
        show(attrs.evolve(result, warnings=result.warnings[1:]), as_json, _report_ratio(result))
    else:
        show(result, as_json, _report_ratio(result))
    return INTERRUPTED if result.interrupted else 0


def _report_ratio(result: Ratio) -> Iterator[str]:
    model = model_text(result.servers, result.buffer, result.block_cost)
    colors = "any number of colors" if result.colors is None else count(result.colors, "color")
    yield f"{result.policy or 'the best deterministic policy'} on {colors} ({model})"
    yield labeled("ratio", _describe_value(result))
    if result.on_trust:
        yield labeled("on trust", result.warnings[0])
    if result.prefix is not None and result.cycle is not None:
        yield labeled("prefix", spell(result.prefix) or "none")
        yield labeled("cycle", spell(result.cycle))
        yield labeled("each lap", f"costs {result.lap_cost}, and the optimum {result.lap_optimum}")
    if result.policy is None:
        yield labeled("states", f"{result.states:,} work functions")
    else:
        yield labeled("states", f"{result.states:,}")
    if result.certificate is not None:
        yield labeled("certificate", f"{result.certificate}, checked")
    if result.output is not None:
        yield labeled("scenario", result.output)


def _describe_value(result: Ratio) -> str:
    value = result.fraction
    if "/" in value:
        value += f" = {result.ratio:.4g}"
    if not result.exact:
        return f"at least {value}, not exact: {result.stopped}"
    if result.on_trust:
        return f"{value}, exact, on trust"
    return f"{value}, exact"
