"""The rule `random-choice`, which serves the color of a random waiting item."""

from grbm_sim.model.view import View
from grbm_sim.policies.rules.slot_rule import SlotRule


class RandomChoice(SlotRule):
    """Serve the color of a uniformly random buffered item."""

    name = "random-choice"

    def choose(self, view: View) -> str:
        """Return the color in a random full slot."""
        full = self.full_slots()
        return self.slots[full[int(self.rng.random() * len(full))]]
