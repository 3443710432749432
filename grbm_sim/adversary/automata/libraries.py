"""Which code outside a policy is known to remember nothing, and to learn nothing from outside."""

import sys
import types

from grbm_sim.adversary.automata.sealed import UnsuitableError
from grbm_sim.model import limits
from grbm_sim.policies.memory import is_built_in

_PURE = frozenset(
    """abc attr attrs bisect builtins cmath collections contextlib copy dataclasses decimal enum
    fractions functools heapq itertools logging math numbers numpy operator re reprlib statistics
    string types typing warnings""".split()  # noqa: SIM905
)
_IMPURE_BUILTINS = frozenset(
    "__import__ breakpoint compile eval exec globals hash id input open".split()  # noqa: SIM905
)
_IMMUTABLE_TYPE = 1 << 8  # a flag that no class written in Python has
_RANDOM = frozenset({"random", "secrets", "uuid", "urandom"})


def is_library(module: str | None, name: str = "") -> bool:
    """Tell whether `name` of `module` is pure, or else is code to be read as the policy's own.

    Raises `UnsuitableError` if it is neither.
    """
    if module == limits.__name__:  # the validators of inherited parameters
        return True
    parts = [part.lstrip("_") for part in (module or "builtins").split(".")]
    spelled = ".".join(filter(None, [*parts, name])).removeprefix("builtins.")
    if parts[0] not in {*_PURE, "grbm_sim"} and parts[0] not in sys.stdlib_module_names:
        return False
    if _RANDOM & {*parts, name}:
        raise UnsuitableError(f"it is random: it uses {spelled}")
    if parts[0] not in _PURE or spelled in _IMPURE_BUILTINS:
        raise UnsuitableError(f"it uses {spelled}, which may differ from run to run")
    return True


def is_users(kind: type) -> bool:
    """A class that is made at run time has the module of its maker, but is not in it."""
    if is_built_in(kind):
        return False
    is_listed = getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
    if (is_listed or is_compiled(kind)) and is_library(kind.__module__, kind.__name__):
        return False
    if is_compiled(kind):
        raise UnsuitableError(f"it uses {kind.__name__}, which is compiled code")
    return True


def is_compiled(kind: type) -> bool:
    has_own_storage = isinstance(vars(kind).get("__new__"), types.BuiltinFunctionType)
    return has_own_storage or bool(kind.__flags__ & _IMMUTABLE_TYPE)


def is_wholly_pure(module: str) -> bool:
    """numpy is pure but for numpy.random, so it must be seen which part is used."""
    return is_library(module) and not module.startswith("numpy")
