"""Policies that a user might write, for `hunt --growth`."""

from collections import Counter

import grbm_sim


def total_age(view):
    return max(view.buffer, key=lambda c: sum(view.step - t for t in view.arrivals(c)))


def largest_with_timeout(view):
    oldest = next(iter(view.buffer))
    if view.step - view.arrivals(oldest)[0] > 4 * view.model.buffer:
        return oldest
    return max(view.buffer, key=view.buffer.get)


def newest(view):
    return max(view.buffer, key=lambda c: view.arrivals(c)[-1])


class Waste(grbm_sim.Policy):
    """Bounded waste on one server, whose ratio grows at most slowly."""

    def start(self):
        self.waste = Counter()

    def pick(self):
        self.waste.update(self.view.buffer)
        color = max(self.view.buffer, key=self.waste.get)
        del self.waste[color]
        return color

    def overflow(self):
        self.move(self.pick(), 0)


class NeverForgets(Waste):
    """Moves the server whose color has had the fewest items ever."""

    def start(self):
        super().start()
        self.items = Counter()

    def arrive(self, color, server):
        self.items[color] += 1

    def overflow(self):
        counts = [-1 if color is None else self.items[color] for color in self.view.servers]
        self.move(self.pick(), counts.index(min(counts)))


class WarmUp(Waste):
    """Wastes b + 1 block operations, once."""

    def start(self):
        super().start()
        self.left = self.view.model.buffer + 1

    def overflow(self):
        if self.left:
            self.left -= 1
            self.block(next(iter(self.view.buffer)))
        else:
            super().overflow()


class Coin(grbm_sim.Rule):
    """One toss at the start decides between the newest color and the oldest."""

    def start(self):
        self.newest = self.rng.random() >= 0.5

    def choose(self, view):
        return next(reversed(view.buffer) if self.newest else iter(view.buffer))


class Alternating(grbm_sim.Rule):
    """Serves the largest pile and the oldest in turn."""

    def choose(self, view):
        if view.cost % 2:
            return next(iter(view.buffer))
        return max(view.buffer, key=view.buffer.get)


class SlowStart(grbm_sim.Rule):
    """Serves the smallest pile for its first b operations, and then the oldest."""

    def choose(self, view):
        if view.cost < view.model.buffer:
            return min(view.buffer, key=view.buffer.get)
        return next(iter(view.buffer))
