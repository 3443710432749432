"""What a function's code can reach, whether or not a run gets there."""

import dis
import functools
import types

import attrs


@attrs.define
class Mentions:
    """`globals` has each global with the attributes that follow it, as in ("np", "random")."""

    globals: list[tuple[str, ...]] = attrs.Factory(list)
    rebound: list[str] = attrs.Factory(list)
    imports: list[str] = attrs.Factory(list)
    constants: list[object] = attrs.Factory(list)
    read: set[str] = attrs.Factory(set)  # attributes, but not those that are only counted up
    written: set[str] = attrs.Factory(set)


@functools.lru_cache(maxsize=4096)
def mentions(code: types.CodeType) -> Mentions:
    """Return what `code` and the functions inside it mention."""
    found = Mentions()
    _scan(code, found)
    found.globals = list(dict.fromkeys(found.globals))
    return found


def _scan(code: types.CodeType, found: Mentions) -> None:
    previous, in_chain = "", False
    for instruction in dis.get_instructions(code):
        operation, argument = instruction.opname, instruction.argval
        if operation == "EXTENDED_ARG":
            continue
        is_attribute = operation in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")
        is_global = operation in ("LOAD_GLOBAL", "LOAD_NAME")
        if is_global:
            found.globals.append((argument,))
        elif is_attribute:
            if in_chain and not instruction.is_jump_target:
                found.globals[-1] += (argument,)
            if previous != "COPY":  # which is how `self.calls += 1` begins
                found.read.add(argument)
        elif operation in ("STORE_ATTR", "DELETE_ATTR"):
            found.written.add(argument)
        elif operation in ("STORE_GLOBAL", "DELETE_GLOBAL"):
            found.rebound.append(argument)
        elif operation == "IMPORT_NAME":
            found.imports.append(argument)
        elif instruction.opcode in dis.hasconst:
            constant = code.co_consts[instruction.arg or 0]
            if isinstance(constant, types.CodeType):
                _scan(constant, found)
            else:
                found.constants.append(constant)
        previous, in_chain = operation, is_global or (in_chain and is_attribute)
