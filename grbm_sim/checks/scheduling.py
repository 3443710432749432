"""Checks which colors have servers, and from which colors the servers are taken (V-B)."""

from collections import Counter

from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event


class SchedulingChecks(Watcher):
    """Tests `scheduling`, `rounds`, `free color` and Observation 17.

    To save time it looks only at the colors that have changed. In a new round or phase, it looks at
    all stale colors.
    """

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        self._constraint = self.state(
            "scheduling", "marked colors have servers, and the other servers are on stale colors"
        )
        self._rounds = self.state("rounds", "r* is as defined, and never falls within a phase")
        self._free = self.state(
            "free color", "a server moves from a free color, to a marked one or one above r*"
        )
        self._observation = self.state(
            "Observation 17", "stale colors above r* have servers, and those below have none"
        )
        self._round = self._logged_round = self._new_colors = 0
        self._requests: dict[str, int] = {}  # of each stale color, in this phase
        self._stale_with: Counter[int] = Counter()  # how many have each number of requests
        self._changed: dict[str, None] = {}

    def before_arrival(self, arrival: Event) -> None:
        if self._changed:
            self.finish(arrival.step - 1)

    def _moves_are_made(self, event: Event) -> None:
        """Test the changed colors, as the last request's or mark's move has been made by now."""
        if self._changed:
            self.finish(event.step)

    before_dual_tick = before_deactivation = before_phase_end = _moves_are_made

    def before_explicit_request(self, request: Event) -> None:
        if self._changed:
            self.finish(request.step)
        color = request.color
        if color in self._requests:
            requests = self._uncount(color) + 1
            self._requests[color] = requests
            self._stale_with[requests] += 1

    def before_mark(self, mark: Event) -> None:
        color = mark.color or ""
        self._changed[color] = None
        if color in self._requests:
            self._uncount(color)
        elif self.ledger.counts.get("phases"):  # in the first phase it takes an unplaced server
            self._new_colors += 1

    def _uncount(self, color: str) -> int:
        """Take a stale color out of the counts, and return its number of requests."""
        self._changed[color] = None
        requests = self._requests.pop(color)
        self._stale_with[requests] -= 1
        if not self._stale_with[requests]:
            del self._stale_with[requests]
        return requests

    def before_move(self, move: Event) -> None:
        color = move.color or ""
        donor = move["previous"]
        self._changed[color] = None
        if donor is not None:
            self._changed[donor] = None
            defined = self._defined_round()
            is_free = self._requests.get(donor) == defined
            self._free.holds(is_free, move.step, "it was not free", donor)
            earned = color in self.ledger.marks or self._requests.get(color, 0) > defined
            self._free.holds(earned, move.step, "it had no claim to a server", color)

    def after_round(self, event: Event) -> None:
        self._logged_round = event["round"]
        self._changed.update(self.ledger.stale)

    def after_phase_end(self, _: Event) -> None:
        self._round = self._logged_round = self._new_colors = 0
        self._requests = dict.fromkeys(self.ledger.stale, 0)
        self._stale_with = Counter(self._requests.values())
        self._changed.update(self.ledger.stale | dict.fromkeys(self.rules.server_of))

    def _defined_round(self) -> int:
        """Return the n-th smallest number of requests among the stale colors."""
        if not self._new_colors:
            return 0
        missing = self._new_colors  # n, less the stale colors with the counts gone through
        requests = 0
        for requests in sorted(self._stale_with):
            missing -= self._stale_with[requests]
            if missing <= 0:
                break
        return requests

    def finish(self, step: int) -> None:
        """Test the round, and the servers of the colors that have changed since the last call."""
        if not self._changed:
            return
        before = self._round
        self._round = self._defined_round()
        right = before <= self._round == self._logged_round
        self._rounds.holds(
            right, step, f"r* was {before}, is {self._logged_round} and should be {self._round}"
        )
        for color in self._changed:
            placed = color in self.rules.server_of
            requests = self._requests.get(color)  # None unless it is stale
            # A color that is not stale has a server exactly if it is marked.
            right = requests is not None or placed == (color in self.ledger.marks)
            self._constraint.holds(right, step, "it is broken here", color)
            if requests is not None and requests != self._round:
                right = placed == (requests > self._round)
                self._observation.holds(right, step, "it is on the wrong side of r*", color)
        self._changed.clear()
