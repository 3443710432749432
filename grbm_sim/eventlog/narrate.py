"""Events in words: what happened, and why, with the numbers that decided it."""

from grbm_sim.model.events import Event
from grbm_sim.model.plural import count as count

SHOWN = 40

_STANDARD_FIELDS = {"reason", "served", "server", "previous", "starts", "ends", "worker"}


def some(texts: list[str]) -> str:
    """List the first few texts."""
    more = [f"and {len(texts) - SHOWN:,} more"] if len(texts) > SHOWN else []
    return ", ".join(texts[:SHOWN] + more) or "none"


def servers_text(servers: list[str | None]) -> str:
    """List each server with its color."""
    return some([f"{i}: {'unplaced' if c is None else c}" for i, c in enumerate(servers)])


def busy_text(ends: dict[int, float]) -> str:
    """List each busy server with the time at which its work ends."""
    return some([f"{server}: {end:.12g}" for server, end in ends.items()])


def _number(value: object) -> str:
    return repr(float(f"{value:.6g}")) if isinstance(value, float) else str(value)


def what(event: Event) -> str:
    """Say what happened."""
    color, details = event.color, event.details
    match event.event:
        case "arrival" if "server" in details:
            taken = f"server {event['server']} took it{_job(event)}"
            return f"item {event.step} ({color}) arrived and {taken}"
        case "arrival":
            return f"item {event.step} ({color}) arrived and was buffered"
        case "move":
            origin = "" if event["previous"] is None else f" from {event['previous']}"
            served = count(event["served"], "item") + _job(event)
            return f"server {event['server']} moved{origin} to {color} and served {served}"
        case "block":
            served = count(event["served"], "item")
            return f"a block operation served {served} of {color}{_job(event)}"
        case "deadline":
            return f"item {event['item']} ({color}) reached its {event['limit']}"
        case "due":
            return f"item {event['item']} ({color}) fell due at time {event.time:.12g}"
        case "start":
            return "the run started"
        case "idle":
            return f"server {event['server']} asked for work at time {event.time:.12g}"
        case "explicit_request":
            return f"{color} got an explicit request"
        case "activation":
            return f"{color} became active"
        case "deactivation":
            return f"{color} was deactivated"
        case "mark":
            return f"{color} was marked{' by force' if event['forced'] else ''}"
        case "round":
            return f"round {event['round']} began"
        case "phase_end":
            return f"phase {event['phase']} ended"
        case "dual_tick":
            return f"a tick raised α to {_number(event['alpha'])}, where {_tick_outcome(event)}"
        case "leader":
            return f"{event['leader']} became the leader"
        case "fork":
            return f"the run was forked, to go on with {event['policy']} and seed {event['seed']}"
        case _:
            return "the input ended"


def _job(event: Event) -> str:
    """Say when a parallel server does what was decided."""
    if "ends" not in event.details:
        return ""
    worker = f" on server {event['worker']}" if "worker" in event.details else ""
    return f"{worker}, from time {event.details.get('starts', 0):.12g} to {event['ends']:.12g}"


def _tick_outcome(tick: Event) -> str:
    color, jump = tick.color, _number(tick.details.get("jump"))
    outcomes = {
        "jump": f"a load of {color} reached 1 and its y jumped by {jump}",
        "tight": f"a load of {color} reached 1",
        "takeover": f"another item of {color} took over the growth of its y",
        "rounding": f"the y of {color} grew to {_number(tick.details.get('y'))}",
        "cut": f"the y of {color} reached 2/β",
        "cap": f"the coefficients of {color} changed with the cap",
        "volume": f"the volume of {color} fell due",
    }
    outcome = outcomes.get(tick["reason"], "the constraint was met")
    dropped = tick.details.get("dropped")
    return f"{outcome}, ending the life of {count(dropped, 'item')}" if dropped else outcome


def _reason(event: Event, cause: Event) -> str:
    match event.event:
        case "move" | "block":
            return _operation_reason(event, cause)
        case "explicit_request" if event.details.get("requests", 1) > 1:
            span = event.details.get("span")
            return f"its span reached {span}, the rung for request {event['requests']}"
        case "explicit_request":
            return f"{count(event['items'], 'item')} of it had come without one"
        case "activation":
            return "it got a request while inactive and unmarked"
        case "deactivation" if cause.event == "dual_tick":
            return f"its volume reached {_number(event['volume'])}"
        case "deactivation":
            change = "the phase ended" if cause.event == "phase_end" else "it got a server"
            return f"{change} while it waited with volume {_number(event['volume'])}"
        case "mark" if event["forced"]:
            return f"its volume reached {_number(event['volume'])}, which is 3V, without a server"
        case "mark":
            return f"its volume reached {_number(event['volume'])} within the phase"
        case "round":
            new = count(event["new_colors"], "new color")
            return f"with {new}, too few stale colors were left in earlier rounds"
        case "phase_end":
            return f"{cause.color} got the last of its marks"
        case "dual_tick":
            live = count(event["live"], "item")
            return f"item {event.step} ({cause.color}) left {live} live, more than the buffer holds"
        case "leader" if event["reason"] == "guard":
            return f"the cost, {event['cost']}, had passed the guard's limit of {event['limit']}"
        case "leader":
            return f"its recent cost, {_number(event['recent_cost'])}, was the lowest"
        case "deadline" if event.is_timer:
            return f"it was still buffered at time {event.time:.12g}, after item {event.step}"
        case "deadline":
            return f"it was still buffered when item {event.step} had come"
        case "due":
            return "it had been buffered for due_after, and a server had finished its batch"
        case "idle":
            return f"it had had none since {event['since']:.12g}, and items waited"
        case "end_of_input":
            return f"item {event.step} was the last"
        case _:
            return "it was asked for"


def _operation_reason(event: Event, cause: Event) -> str:
    color = event.color
    overflow = f"item {event.step} overflowed the buffer"
    grounds = {
        "mark": f"{color} was marked",
        "request": f"{color} had no server at its request {cause.details.get('requests')}",
        "rounding": "the rounding of y asked for it",
        "rescue": "the constraint was met with the buffer still over its size",
        "deadline": f"item {cause.details.get('item')} could wait no longer",
        "due": f"item {cause.details.get('item')} was due",
        "start": "the policy ordered it when it started",
        "idle": f"a server was idle and the policy chose {color}",
        "drain": "the input had ended with items of it in the buffer",
        "admission": f"{overflow} and {color} was too rare to be given a server",
        "lazy": f"{overflow}, which held more of {color} than the shadow run that it follows",
        "schedule": f"{overflow} and the offline schedule says so",
    }
    reason = grounds.get(event["reason"], f"{overflow} and the policy chose {color}")
    figures = [
        f"{name.replace('_', ' ')}: {_number(value)}"
        for name, value in event.details.items()
        if name not in _STANDARD_FIELDS
    ]
    return f"{reason} ({', '.join(figures)})" if figures else reason


def sentence(event: Event, cause: Event | None) -> str:
    """Say what happened and why. `cause` is the event that `event.cause` names."""
    return what(event) if cause is None else f"{what(event)}, because {_reason(event, cause)}"
