import grbm_sim


class Prepared(grbm_sim.Rule):
    def start(self):
        self.move("red", 0)

    def choose(self, view):
        return next(iter(view.buffer))
