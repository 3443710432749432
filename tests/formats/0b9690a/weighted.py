import grbm_sim


class Weighted(grbm_sim.Rule):
    def __init__(self, w=0):
        self.w = w

    def choose(self, view):
        return max(view.buffer, key=lambda c: view.buffer[c] * self.w - view.arrivals(c)[0])
