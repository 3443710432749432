from grbm_sim.model.view import View
from grbm_sim.policies.slots import SlotRule


class RandomChoice(SlotRule):
    """Serve the color of a uniformly random buffered item."""

    name = "random-choice"

    def choose(self, view: View) -> str:
        full = self.full_slots()
        return self.slots[full[int(self.rng.random() * len(full))]]
