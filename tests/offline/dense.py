"""The relaxation written out plainly: every color has every state in every step."""

from operator import mul

import highspy

SERVER = "server"


def arcs(state, arrives, model, tightened=True):
    """Yield (next state, operations, slots used from this step on, servers used likewise)."""
    if state == SERVER:
        yield SERVER, 0, [], [1]
        if arrives or not tightened:
            yield 0, 0, [], [1] * arrives
        return
    held = state + arrives
    if held <= model.buffer:
        yield held, 0, [held], []
    if held:
        unfilled = range(held - 1, 0, -1) if tightened else []
        if model.servers:
            yield SERVER, 1, unfilled, [1]
        if model.block_cost == 1 or not model.servers:
            yield 0, 1, unfilled, []
        elif tightened:
            yield 0, 1, unfilled, [1] * held


def costs_to_go(items, color, model, slot_prices, server_prices, unit, tightened=True):
    """Return a color's shortest path from each state, before each step. An operation is `unit`."""
    states = [*range(model.buffer + 1), SERVER]
    table = [{state: unit * (state not in (0, SERVER)) for state in states}]
    for step in reversed(range(len(items))):
        costs = {state: [] for state in states}
        for state in states:
            for after, paid, slots, servers in arcs(state, items[step] == color, model, tightened):
                rent = sum(map(mul, slots, slot_prices[step:]))
                rent += sum(map(mul, servers, server_prices[step:]))
                costs[state].append(paid * unit + rent + table[-1][after])
        table.append({state: min(costs[state]) for state in states})
    return table[::-1]


def bound(items, model, slot_prices, server_prices, *rest):
    """Return the colors' shortest paths, less the price of the capacity."""
    tables = (costs_to_go(items, c, model, slot_prices, server_prices, *rest) for c in set(items))
    capacity = model.buffer * sum(slot_prices) + model.servers * sum(server_prices)
    return sum(table[0][0] for table in tables) - capacity


def flow_lp(items, model):
    """Solve the LP whose dual the prices climb: a unit flow for each color, and two rows a step."""
    lp = highspy.Highs()
    lp.silent()
    loads = [[[] for _ in items] for _ in range(2)]
    for color in set(items):
        inflow = {0: [1]}
        for step, item in enumerate(items):
            following = {}
            for state, supply in inflow.items():
                flows = []
                for after, operations, *uses in arcs(state, item == color, model):
                    drained = step == len(items) - 1 and after not in (0, SERVER)
                    flows.append(lp.addVariable(obj=operations + drained))
                    following.setdefault(after, []).append(flows[-1])
                    for load, use in zip(loads, uses, strict=True):
                        for terms, amount in zip(load[step:], use, strict=False):
                            terms.append(amount * flows[-1])
                lp.addConstr(sum(flows) == sum(supply))
            inflow = following
    for load, capacity in zip(loads, (model.buffer, model.servers), strict=True):
        for terms in filter(None, load):
            lp.addConstr(sum(terms) <= capacity)
    lp.run()
    return lp.getObjectiveValue()
