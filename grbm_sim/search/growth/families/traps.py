"""The known kinds of trap for a policy, from which some searches start."""

from grbm_sim.search.growth.families.changes import Ladder
from grbm_sim.search.growth.families.family import NEW, Family, Loop, Term, make_family


def list_traps(servers: int) -> list[Family]:
    """Return the known traps for k servers, each with and without a clogged buffer."""
    ladder = Ladder(servers)
    hot = ladder.servers_plus(1)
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
    if servers > 1:  # the trap for LFU: old favorites hold all servers but one
        others = ladder.servers_plus(-1)
        favorites = Term(1, of=others, colors=others, each="2*b*sqrt(b)")
        cycles.append([favorites, Term(0, of="2", colors="2*sqrt(b)", each="b + 1")])
    clog = Loop((Term(0, of=NEW, colors="b - 1"),))
    return [
        make_family(prefix, (Loop(tuple(terms)),)) for terms in cycles for prefix in ((), (clog,))
    ]
