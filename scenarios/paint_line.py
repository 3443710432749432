"""Two stations in one SimPy model: a paint shop, and the assembly that it feeds.

The paint shop sorts cars by color, which scrambles their body types. The assembly then sorts them
again, to save changes of tooling. Times are in minutes. Run it with `python paint_line.py`.
"""

import statistics
from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

import grbm_sim

Process = Generator[simpy.Event, Any, Any]
PAINTS = {"white": 0.35, "black": 0.25, "gray": 0.2, "blue": 0.12, "red": 0.08}
BODIES = ["sedan", "wagon", "van"]


def simulate(limit: float, cars: int = 1000) -> tuple[int, int, float]:
    """Return the changes of color and of tooling, and the mean time that a car takes."""
    env, rng = simpy.Environment(), np.random.default_rng(1)
    shop = grbm_sim.Station(
        env, servers=2, buffer=10, policy="most-common", move_time=2, due_after=limit
    )
    assembly = grbm_sim.Station(
        env, servers=2, buffer=6, policy="oldest-first", move_time=4, idle_after=10
    )

    def car(body: str, painting: simpy.Event) -> Process:
        painted = yield painting
        built = yield assembly.put(body, service_time=3)
        return built.finished - painted.arrived

    def day() -> Process:
        paintings, journeys = [], []
        for _ in range(cars):
            yield env.timeout(rng.exponential(4))
            paint = rng.choice(list(PAINTS), p=list(PAINTS.values()))
            paintings.append(shop.put(paint, service_time=2.5))
            journeys.append(env.process(car(rng.choice(BODIES), paintings[-1])))
        shop.close()
        yield env.all_of(paintings)  # by then the last car has reached the assembly
        assembly.close()
        yield env.all_of(journeys)
        return statistics.fmean(journey.value for journey in journeys)

    finished = env.process(day())
    env.run()
    return shop.result().cost, assembly.result().cost, finished.value


if __name__ == "__main__":
    print("due_after  color changes  tool changes  minutes a car")
    for limit in (0, 15, 60):
        colors, tools, minutes = simulate(limit)
        print(f"{limit:9}  {colors:13}  {tools:12}  {minutes:13.1f}")
