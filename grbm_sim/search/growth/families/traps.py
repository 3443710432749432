"""The known kinds of trap for a policy, from which some searches start."""

from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.families.changes import list_usual_prefixes, spell_fixed_size
from grbm_sim.search.growth.families.family import Family, Loop, Term, make_family


def list_traps(axis: Axis) -> list[Family]:
    """Return the known traps, each alone and after a prefix of colors that never return."""
    list_cycles = _list_cycles_for_servers if axis.grows_servers else _list_cycles_for_buffer
    cycles = list_cycles(axis)
    prefixes = list_usual_prefixes(axis)
    return [make_family(prefix, (Loop(tuple(terms)),)) for terms in cycles for prefix in prefixes]


def _list_cycles_for_buffer(axis: Axis) -> list[list[Term]]:
    hot = spell_fixed_size(axis, plus=1)  # the fewest colors that the servers cannot hold
    rare = Term(1, of="sqrt(b)", colors="sqrt(b)")
    flood = Term(0, of=hot, each="b + 1")
    cycles = [
        # k + 1 colors take turns, in pairs or in floods that each overflow the buffer.
        [Term(0, of=hot, each="2")],
        [flood],
        # Paging's trap, for b places.
        [Term(0, of="b + 1", colors="2"), Term(1, of="1")],
        # Rare colors come between floods, or when one pile has just filled the buffer.
        [rare, flood],
        [Term(0, of=hot, colors=hot, each="b"), rare, Term(2, of="1", each="b + 1")],
        # Rare colors grow old during a long flood.
        [rare, Term(0, of=hot, each="b*b")],
    ]
    if axis.servers > 1:  # the trap for LFU: old favorites hold all servers but one
        others = spell_fixed_size(axis, plus=-1)
        favorites = Term(1, of=others, colors=others, each="2*b*sqrt(b)")
        cycles.append([favorites, Term(0, of="2", colors="2*sqrt(b)", each="b + 1")])
    return cycles


def _list_cycles_for_servers(axis: Axis) -> list[list[Term]]:
    miss = spell_fixed_size(axis, plus=1)  # so many equal items overflow the buffer
    favorites = Term(1, of="k - 1", colors="k - 1", each="2*k")
    return [
        # A loop that is just too long for the servers, one that just fits, and a very short one.
        [Term(0, of="k + 1", colors="k + 1", each=miss)],
        [Term(0, of="k", colors="k", each=miss)],
        [Term(0, of="2", colors="2", each=miss)],
        # A color that was much used holds on to its server, while a loop needs them all.
        [Term(1, of="1", each="k*k"), Term(0, of="k", colors="k*k", each=miss)],
        # The trap for LFU: old favorites hold all servers but one.
        [favorites, Term(0, of="2", colors="2*k", each=miss)],
    ]
