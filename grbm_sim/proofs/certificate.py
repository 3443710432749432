"""Making, checking, writing and reading certificates. docs/reference/ratio.md has the format."""

import os
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import orjson

from grbm_sim.common.errors import InputError
from grbm_sim.files.chunks import read_chunks
from grbm_sim.files.output import write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.offline.game.strategies import Game
from grbm_sim.proofs.automata.automaton import Automaton, Transition
from grbm_sim.proofs.cycles import Worst
from grbm_sim.proofs.product import Graph
from grbm_sim.proofs.verifier.game_claim import check_game
from grbm_sim.proofs.verifier.policy_claim import check_policy
from grbm_sim.proofs.verifier.rules import FlawError

Certificate = dict[str, Any]

FORMAT = "grbm-sim certificate"
VERSION = 1
MAX_BYTES = 2**30


class CertificateError(InputError):
    """A certificate does not prove what it claims."""


def automaton_in(certificate: Certificate) -> Automaton:
    """Return the automaton that a certificate holds."""
    rows = [[Transition(*step) for step in row] for row in certificate["transitions"]]
    return Automaton(certificate["known"], rows)


def policy_fields(automaton: Automaton, graph: Graph, worst: Worst) -> Certificate:
    """Return the fields that prove a policy's upper bound: its automaton and the potential."""
    values = zip(graph.nodes, worst.potential.tolist(), strict=True)
    return {
        "known": automaton.known,
        "transitions": [[step[:3] for step in row] for row in automaton.transitions],
        "potential": [(*node, value) for node, value in values],
    }


def game_fields(game: Game) -> Certificate:
    """Return the fields that prove the best possible ratio: the game and its two potentials."""
    functions = game.functions
    return {
        **attrs.asdict(game.model),
        "holdings": functions.holdings.listed,
        "orders": functions.orders,
        "work_functions": functions.values,
        "successor": functions.successor,
        "renaming": functions.renaming,
        "upper": game.upper.T,
        "lower": game.lower.T,
    }


def require_valid(certificate: Certificate, monitor: Callable[[], object]) -> None:
    """Raise `CertificateError` unless the verifier accepts the certificate.

    That the certificate's automaton is its policy's is no part of this. `Prover` sees to that.
    """
    try:
        check = check_game if certificate["policy"] is None else check_policy
        check(certificate, monitor)
    except FlawError as flaw:
        raise CertificateError(f"{flaw}.") from None
    except InputError:  # a limit was reached. It is a ValueError, but no fault of the certificate.
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        raise CertificateError(f"it is malformed ({type(error).__name__}: {error}).") from None


def write(path: PathLike, certificate: Certificate, force: bool) -> None:
    """Write a certificate as JSON, compressed if the file's name says so."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    document = {"format": FORMAT, "version": VERSION, **certificate}
    write_file(path, [orjson.dumps(document, np.ascontiguousarray, options)], force)


def read(path: PathLike) -> Certificate:
    """Read a certificate, without checking its proof. Raises `InputError`."""
    content = bytearray()
    for chunk in read_chunks(path):
        content += chunk
        if len(content) > MAX_BYTES:
            raise InputError(f"{os.fspath(path)}: larger than the limit of {MAX_BYTES:,} bytes.")
    try:
        document = orjson.loads(content)
    except orjson.JSONDecodeError as error:
        raise CertificateError(f"it is not whole JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise CertificateError("it is not what ratio --certificate writes.")
    if document.get("version") != VERSION:
        raise CertificateError(f"its version is not {VERSION}. Upgrade grbm-sim.")
    return document
