"""What a review says about one operation."""

from typing import Any, Literal

import attrs

from grbm_sim.model.event_kinds import color_text
from grbm_sim.model.state import State
from grbm_sim.offline.regret.history import History, LoggedOperation, Serving


@attrs.frozen(kw_only=True)
class Mistake:
    """An operation after which the least cost that the run could still reach was higher.

    All figures are those of just before the operation. Ages and distances are in steps.

    Attributes:
        seq: The event's number, which `why` takes.
        step: The step in which it was done.
        regret: How much higher that least cost was.
        did: What the policy did, in words.
        price: What the operation itself cost.
        reason: The reason that the log gives for it, such as "overflow" or "rounding".
        better: A choice with no regret there, in words. Others may be as good.
        kind: "early" if nothing had to be done yet. Otherwise "way" if the same color could have
            been served without regret, by another server or the other operation, and else "color".
        color: The color that was served.
        server: The server that moved there, or None for a block operation.
        left_color: The color that this server left, or None if there is none.
        waiting: How many items of `color` were in the buffer.
        age: How long ago the oldest of them came, or None if there was none.
        next_in: How soon the next item of `color` came, or None if no more did.
        left_next_in: The same for `left_color`.
        better_color: The color of the better choice. It is None for an early mistake, as are all
            that follow.
        better_server: As `server`, for the better choice.
        better_left_color: As `left_color`, for the better choice.
        better_waiting: As `waiting`, for `better_color`.
        better_age: As `age`, for `better_color`.
        better_next_in: As `next_in`, for `better_color`.
        better_left_next_in: As `next_in`, for `better_left_color`.
    """

    seq: int
    step: int
    regret: int
    did: str
    price: int
    reason: str
    better: str
    kind: Literal["early", "way", "color"] = "color"
    color: str | None = None
    server: int | None = None
    left_color: str | None = None
    waiting: int | None = None
    age: int | None = None
    next_in: int | None = None
    left_next_in: int | None = None
    better_color: str | None = None
    better_server: int | None = None
    better_left_color: str | None = None
    better_waiting: int | None = None
    better_age: int | None = None
    better_next_in: int | None = None
    better_left_next_in: int | None = None


def describe_mistake(
    history: History, state: State, operation: LoggedOperation, regret: int, better: Serving | None
) -> Mistake:
    """Describe an operation that was done in `state`. `better` is None if waiting was better.

    `better` must be on the operation's own color if any such choice has no regret.
    """
    figures = _measure(history, state, operation.choice)
    kind: Literal["early", "way", "color"]
    if better is None:
        kind = "early"
        advice = "nothing yet" if state.step < len(history.colors) else "nothing"
    else:
        kind = "way" if better.color == operation.choice.color else "color"
        advice = _describe_choice(state, better)
        for name, value in _measure(history, state, better).items():
            figures[f"better_{name}"] = value
    return Mistake(
        seq=operation.seq,
        step=operation.step,
        regret=regret,
        did=operation.text,
        price=operation.price,
        reason=operation.reason,
        better=advice,
        kind=kind,
        **figures,
    )


def _measure(history: History, state: State, choice: Serving) -> dict[str, Any]:
    """Return what a `Mistake` says about a choice, by the names of its fields."""
    items = state.buffer.get(choice.color, [])
    left = None if choice.server is None else state.servers[choice.server]
    return {
        "color": choice.color,
        "server": choice.server,
        "left_color": left,
        "waiting": len(items),
        "age": state.step - items[0].step if items else None,
        "next_in": history.steps_to_next(choice.color, state.step),
        "left_next_in": None if left is None else history.steps_to_next(left, state.step),
    }


def _describe_choice(state: State, choice: Serving) -> str:
    color = color_text(choice.color)
    if choice.server is None:
        return f"a block operation on {color}"
    origin = state.servers[choice.server]
    if origin is None:
        return f"move server {choice.server} to {color}"
    return f"move server {choice.server} from {color_text(origin)} to {color}"
