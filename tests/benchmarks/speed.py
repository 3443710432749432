"""The speed figures of docs/results.md, each a ratio of two measurements of this run.

make bench            # or: python -m tests.benchmarks.speed [SCALE]

Every measurement has a fresh process. The two sides of a ratio take turns, and each keeps its best.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import simpy

import grbm_sim


def floor(items):
    """A bare SimPy producer and consumer over a Store, with one timeout for each item."""
    env = simpy.Environment()
    store = simpy.Store(env)

    def produce():
        for item in range(items):
            yield env.timeout(1)
            yield store.put(item)

    def consume():
        while True:
            yield store.get()

    env.process(produce())
    env.process(consume())
    env.run()
    return items


def run(items, policy="ers", colors=1000, servers=8, buffer=256, log=None):
    source = grbm_sim.zipf(items, colors)
    return grbm_sim.run(
        source, policy=policy, servers=servers, buffer=buffer, log=log, force=True
    ).items


def replay(log):
    return grbm_sim.replay(log).items


def timed(job):
    """Return a job's microseconds an item, and its process's peak memory."""
    began = time.perf_counter()
    items = job()
    return (time.perf_counter() - began) / items * 1e6, resource.getrusage(
        resource.RUSAGE_SELF
    ).ru_maxrss


def best_of(rounds, *jobs):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        results = [[pool.apply(timed, [job]) for job in jobs] for _ in range(rounds)]
    return [min(column) for column in zip(*results, strict=True)]


def report(measure, target, top, bottom):
    times = f"{top:.1f} / {bottom:.1f}"
    missed = " missed" if top / bottom > target else ""
    print(f"| {measure} | {target} | {top / bottom:.2f}{missed} | {times} |", flush=True)


def main(scale, folder):
    small, million, log = int(200_000 * scale), int(1_000_000 * scale), folder / "small.jsonl"
    print("| measure | at most | measured | µs an item, or MB |\n|---|--:|--:|--:|")
    jobs = [partial(run, small, policy) for policy in ("oldest-first", "ers", "guarded")]
    jobs += [partial(run, small, log=log), partial(replay, log)]
    bare, oldest, ers, guarded, logged, replayed = best_of(3, partial(floor, small), *jobs)
    report("`oldest-first`, no log / floor", 2, oldest[0], bare[0])
    report("`ers`, no log / floor", 5, ers[0], bare[0])
    report("`guarded`, no log / floor", 15, guarded[0], bare[0])
    report("`ers` with the log / without", 2, logged[0], ers[0])
    report("`replay` / the logged run", 0.5, replayed[0], logged[0])

    wide = partial(run, million, colors=100_000)
    usual, large_b, large_k = best_of(
        1, wide, partial(wide, buffer=65_536), partial(wide, servers=1024)
    )
    report("`ers`, b = 65,536 / b = 256", 3, large_b[0], usual[0])
    report("`ers`, k = 1,024 / k = 8", 3, large_k[0], usual[0])

    log = folder / "long.jsonl"
    long_run, long_replay = best_of(1, partial(run, 10 * small, log=log), partial(replay, log))
    report("time an item, 2 million / 200,000 items", 1.2, long_run[0], logged[0])
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    report("peak memory of `run`, the same", 1.2, long_run[1] / megabyte, logged[1] / megabyte)
    report(
        "peak memory of `replay`, the same", 1.2, long_replay[1] / megabyte, replayed[1] / megabyte
    )

    flood = partial(run, small, colors=1, servers=1)
    large, usual = best_of(
        1, partial(flood, buffer=65_536, policy=FLOODED), partial(flood, policy=FLOODED)
    )
    report("one color that fills the buffer, b = 65,536 / b = 256", 3, large[0], usual[0])


FLOODED = "ers:gamma=1000,volume=1e12"  # few requests and no mark, so the color keeps filling it

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(float(sys.argv[1]) if sys.argv[1:] else 1, Path(scratch))
