"""The speed figures of docs/background/results.md, each a ratio of two measurements of this run.

make bench            # or: python -m tests.benchmarks.speed [SCALE]

Every measurement has a fresh process. The jobs take turns, and each keeps the least of five rounds.
The rows on paging need the OLTP trace in ../shared/data, and the last of them libcachesim.
"""

import importlib.util
import multiprocessing
import random
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import simpy

import grbm_sim

OLTP = Path(__file__).resolve().parents[3] / "shared" / "data" / "OLTP.lis.zst"
ROUNDS = 5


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


def bare_queue(items):
    """An M/M/1 queue at load 0.8 on a `simpy.Resource`, which keeps each customer's wait."""
    env, rng, waits = simpy.Environment(), random.Random(0), []
    server = simpy.Resource(env)

    def customer(service_time):
        came = env.now
        with server.request() as request:
            yield request
            waits.append(env.now - came)
            yield env.timeout(service_time)

    return _customers(env, rng, customer, items)


def station_queue(items):
    """The same queue on a `Station`, again with a process for each customer."""
    env, rng = simpy.Environment(), random.Random(0)
    station = grbm_sim.Station(env, buffer=0, policy="oldest-first")

    def customer(service_time):
        yield station.put("a", service_time)

    _customers(env, rng, customer, items)
    return station.result().items


def _customers(env, rng, customer, items):
    def arrive():
        for _ in range(items):
            yield env.timeout(rng.expovariate(0.8))
            env.process(customer(rng.expovariate(1)))

    env.process(arrive())
    env.run()
    return items


def run(items, policy="ers", colors=1000, servers=8, buffer=256, **options):
    model = {"servers": servers, "buffer": buffer, "policy": policy}
    return grbm_sim.run(grbm_sim.zipf(items, colors), **model, **options, force=True).items


def in_a_sweep(items):
    options = {"servers": 8, "buffer": 256, "policy": "oldest-first", "workers": 0}
    return grbm_sim.sweep(grbm_sim.zipf(items, 1000), **options).rows[0]["items"]


def paging():
    return grbm_sim.run(OLTP, servers=1000, buffer=0, policy="oldest-first").items


def libcachesim_paging(plain_trace, items):
    """It has no reader for the ARC format, so it gets the same blocks, one a line."""
    import libcachesim

    began = time.perf_counter()
    parameters = libcachesim.ReaderInitParam(ignore_obj_size=True, obj_id_is_num=True)
    kind = libcachesim.TraceType.PLAIN_TXT_TRACE
    miss_ratio, _ = libcachesim.LRU(1000).process_trace(
        libcachesim.TraceReader(str(plain_trace), kind, parameters)
    )
    return (time.perf_counter() - began) / items * 1e6, round(miss_ratio * items)


def start_up(*arguments):
    """Return the milliseconds that a Python process with these arguments takes."""
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return (time.perf_counter() - began) * 1e3


def replay(log):
    return grbm_sim.replay(log).items


def largest_with_timeout(view):
    """A plain function: the largest pile, unless an item has waited for more than 4b steps."""
    oldest = next(iter(view.buffer))
    if view.step - view.arrivals(oldest)[0] > 4 * view.model.buffer:
        return oldest
    return max(view.buffer, key=view.buffer.get)


def families_a_second(families):
    """Return the pace of `hunt --growth` on one core, while it searches."""
    marks = []

    def mark(_done, _total, status):
        if status.startswith("choosing among") or (status.startswith("searching") and not marks):
            marks.append(time.perf_counter())

    options = {"policy": largest_with_timeout, "evaluations": families, "workers": 0}
    grbm_sim.hunt(growth=True, progress=mark, **options)
    return families / (marks[1] - marks[0])


def timed(job):
    """Return a job's microseconds an item, and its process's peak memory."""
    for name in grbm_sim.__all__:  # each is imported at first use, and start-up has its own row
        getattr(grbm_sim, name)
    began = time.perf_counter()
    items = job()
    return (time.perf_counter() - began) / items * 1e6, resource.getrusage(
        resource.RUSAGE_SELF
    ).ru_maxrss


def fresh_processes():
    """Each starts with this one's peak memory, so do no work here."""
    return multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)


def best_of(rounds, *jobs):
    with fresh_processes() as pool:
        results = [[pool.apply(timed, [job]) for job in jobs] for _ in range(rounds)]
    return [min(column) for column in zip(*results, strict=True)]


def report(measure, top, bottom):
    times = f"{top:.1f} / {bottom:.1f}"
    print(f"| {measure} | {top / bottom:.2f} | {times} |", flush=True)


def main(scale, folder):
    small, million, log = int(200_000 * scale), int(1_000_000 * scale), folder / "small.jsonl"
    print("| measure | measured | µs an item, or MB |\n|---|--:|--:|")
    jobs = [partial(run, small, policy) for policy in ("oldest-first", "ers", "guarded")]
    jobs += [partial(in_a_sweep, small), partial(run, small, check=True)]
    jobs += [partial(run, small, log=log), partial(replay, log), *[paging] * OLTP.exists()]
    bare, oldest, ers, guarded, swept, checked, logged, replayed, *paged = best_of(
        ROUNDS, partial(floor, small), *jobs
    )
    report("`oldest-first` / floor", oldest[0], bare[0])
    report("`ers` / floor", ers[0], bare[0])
    report("`guarded` / floor", guarded[0], bare[0])
    report("`oldest-first` in a sweep / floor", swept[0], bare[0])
    report("`ers` with `--check` / without", checked[0], ers[0])
    report("`ers` with the log / without", logged[0], ers[0])
    report("`replay` / the logged run", replayed[0], logged[0])
    if paged:
        report("LRU on OLTP at k = 1,000, reading included / floor", paged[0][0], bare[0])
    if paged and importlib.util.find_spec("libcachesim"):
        with fresh_processes() as pool:
            items = pool.apply(grbm_sim.generate, [OLTP, folder / "oltp.txt"]).items
            job = (libcachesim_paging, [folder / "oltp.txt", items])
            micros, misses = min(pool.apply(*job) for _ in range(ROUNDS))
        report(f"the same / libcachesim, which has {misses:,} misses", paged[0][0], micros)

    tour = ("-m", "grbm_sim", "run", "tour", "--no-log")
    imports = ("-c", "import simpy, numpy, attrs, structlog")
    rounds = [(start_up(*tour), start_up(*imports)) for _ in range(2 * ROUNDS)]
    least = map(min, zip(*rounds, strict=True))
    report("`run tour` / importing SimPy, numpy, attrs and structlog, in ms", *least)

    resource_model, station = best_of(
        ROUNDS, partial(bare_queue, small // 2), partial(station_queue, small // 2)
    )
    report("M/M/1 on a `Station` / on a `simpy.Resource`", station[0], resource_model[0])

    wide = partial(run, million, colors=100_000)
    usual, large_b, large_k = best_of(
        1, wide, partial(wide, buffer=65_536), partial(wide, servers=1024)
    )
    report("`ers`, b = 65,536 / b = 256", large_b[0], usual[0])
    report("`ers`, k = 1,024 / k = 8", large_k[0], usual[0])

    log = folder / "long.jsonl"
    long_run, long_replay = best_of(1, partial(run, 10 * small, log=log), partial(replay, log))
    report("time an item, 2 million / 200,000 items", long_run[0], logged[0])
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    report("peak memory of `run`, the same", long_run[1] / megabyte, logged[1] / megabyte)
    report("peak memory of `replay`, the same", long_replay[1] / megabyte, replayed[1] / megabyte)

    flood = partial(run, small, colors=1, servers=1)
    large, usual = best_of(
        1, partial(flood, buffer=65_536, policy=FLOODED), partial(flood, policy=FLOODED)
    )
    report("one color that fills the buffer, b = 65,536 / b = 256", large[0], usual[0])

    with fresh_processes() as pool:
        pace = pool.apply(families_a_second, [int(4000 * scale)])
    measure = f"a family in `hunt --growth`, at {pace:.0f} a second / floor"
    report(measure, 1e6 / pace, bare[0])


FLOODED = "ers:gamma=1000,volume=1e12"  # few requests and no mark, so the color keeps filling it

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(float(sys.argv[1]) if sys.argv[1:] else 1, Path(scratch))
