"""The interface between the engine and a policy."""

from collections.abc import Callable, Collection
from typing import Any

import attrs


@attrs.frozen(kw_only=True, eq=False)
class Hooks:
    """The calls that the engine makes to a policy. It answers by giving the `Machine` orders.

    They are bound methods, and so are copied and pickled along with their policy. They stand here,
    and not as public methods of `Policy`, so that every plain name stays free for users' classes.
    """

    label: str  # what messages call the policy
    start: Callable[[], None]
    stats: Callable[[], dict[str, Any]]

    # Notifications: an item came, or an operation was done. The server is None if none took part.
    arrive: Callable[[str, int | None], None]
    served: Callable[[str, int | None], None]
    # Hear at once of up to so many items of one color, which are about to arrive, and return of how
    # many. It stops short of an item that would give the policy work, other than an overflow. This
    # stands in for that many calls of `arrive`, to speed up the searches.
    arrive_run: Callable[[str, int | None, int], int] | None = None

    # Calls to act: make room in a buffer that is over b, meet a `Demand` for early service (its
    # reason, colors and servers), and order the next operation of the drain.
    overflow: Callable[[], None]
    serve_early: Callable[[str, Collection[str], Collection[int]], None]
    drain: Callable[[], None]

    # The work of the paper's algorithm. `pending` names the first of REQUESTS, MARKINGS and TICKS
    # that has any, or else ARRIVALS, and each of the other three does one unit of it. A policy
    # that never has such work has no `pending`.
    pending: Callable[[], int] | None
    request: Callable[[], None]
    mark: Callable[[], None]
    tick: Callable[[], None]
