"""The relaxation written out plainly: every color has every state in every step."""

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


def bound(items, model, slot_prices, server_prices, unit, tightened=True):
    """Return the colors' shortest paths less the capacity's price. An operation costs `unit`."""
    total, states = 0, [*range(model.buffer + 1), SERVER]
    for color in set(items):
        to_go = {state: unit * (state not in (0, SERVER)) for state in states}
        for step in reversed(range(len(items))):
            to_go = {
                state: min(
                    operations * unit
                    + sum(n * price for n, price in zip(slots, slot_prices[step:], strict=False))
                    + sum(n * price for n, price in zip(used, server_prices[step:], strict=False))
                    + to_go[after]
                    for after, operations, slots, used in arcs(
                        state, items[step] == color, model, tightened
                    )
                )
                for state in states
            }
        total += to_go[0]
    return total - model.buffer * sum(slot_prices) - model.servers * sum(server_prices)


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
