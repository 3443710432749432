"""Procedure 1 with a small fixed dα. Slow, and shares no code with ers.

It has a y for every dummy step, and no cost control procedure. By default it deviates from the
paper as `ers` does, with a dual constraint for each live item only. With `every_step` it also has
one for each dummy step, as the paper does.
"""


class Procedure1:
    def __init__(self, b, epsilon, beta, jump, d_alpha, every_step=False):
        self.b, self.reduced, self.beta, self.jump, self.d_alpha = (
            b,
            (1 - epsilon) * b,
            beta,
            jump,
            d_alpha,
        )
        self.live = {}  # color -> [{"load", "suffix"}], oldest first
        self.every_step = every_step
        self.between = {}  # color -> [{"load", "suffix", "rank"}], the dummy steps' constraints
        self.since_z = {}  # color -> y added since z_c
        self.alpha = self.y = 0.0
        self.satisfied_steps = 0

    def size(self):
        return sum(map(len, self.live.values()))

    def left_side(self, cap):
        total = 0.0
        for items in self.live.values():
            suffixes = [item["suffix"] for item in items] + [0.0]
            for count in range(1, len(items) + 1):  # the y from the steps with `count` items
                total += min(count, cap) * (suffixes[count - 1] - suffixes[count])
        return total

    def clear(self, color):
        self.live[color], self.between[color], self.since_z[color] = [], [], 0.0

    def arrive(self, color):
        self.live.setdefault(color, []).append({"load": 0.0, "suffix": 0.0})

    def restore_constraint(self):
        while self.size() > self.b:
            cap = self.size() - self.reduced
            if self.left_side(cap) >= cap:
                self.satisfied_steps += 1
                return
            self.alpha += self.d_alpha
            for color in self.live:
                self._raise(color, cap)

    def _raise(self, color, cap):
        jump = growth = 0.0
        live, between = self.live[color], self.between.setdefault(color, [])
        if self.every_step and live:
            between.append({"load": 0.0, "suffix": 0.0, "rank": len(live)})
        for rank, item in [*enumerate(live, 1), *((step["rank"], step) for step in between)]:
            coefficient, before = min(rank, cap), item["load"]
            item["load"] += coefficient * self.d_alpha
            if before < 1 - 1e-9 <= item["load"] and item["suffix"] < self.jump - 1e-12:
                jump = self.jump
            elif before >= 1 - 1e-9:
                growth = max(growth, item["suffix"] * coefficient * self.d_alpha)
        if not jump + growth:
            return
        self.y += jump + growth
        self.since_z[color] = self.since_z.get(color, 0.0) + jump + growth
        for item in live + between:
            item["suffix"] += jump + growth
        if jump >= 1 / self.beta:
            self.clear(color)
        elif self.since_z[color] >= 2 / self.beta - 1e-12:
            self.since_z[color] = 1 / self.beta
            share = 1 / self.beta * (1 - 1e-9)
            self.live[color] = [item for item in self.live[color] if item["suffix"] < share]
            dropped = len(live) - len(self.live[color])
            between[:] = [s | {"rank": s["rank"] - dropped} for s in between if s["rank"] > dropped]
