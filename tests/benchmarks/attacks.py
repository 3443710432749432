"""The table of attacks in docs/background/guarded.md.

python -m tests.benchmarks.attacks
"""

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.policies.execution import machine_for
from grbm_sim.policies.guarded import Guarded
from grbm_sim.search.growth.families.runs import read_runs
from grbm_sim.search.growth.playing.schedules import find_schedule

# The traps for forecast, for square-root and for oldest-first, from the bundled scenarios.
TRAPS = (
    "n*new(b) (x*(2*sqrt(b)) y*(b + 1))*b",
    "(s*next(2, of=2, each=b) t*next(sqrt(b), of=sqrt(b)/2) s*next(1, of=2))*(b/4)",
    "(p*next(1, of=3) q*next(sqrt(b), of=sqrt(b)) p*next(1, of=3, each=b))*sqrt(b)",
)
ONE_SERVER = [Model(1, b) for b in (16, 64, 256)]
ATTACKS = {
    "quiet stretches": ("n*new(b) (x*(2*sqrt(b)) y*(40*b))*(16*b)", [Model(1, 64)]),
    "traps in turn": (f"({' '.join(TRAPS)})*6", ONE_SERVER),
    "one late change": ("n*new(3, each=4*b) n*new(b) (x y*(2*sqrt(b)))*(4*b*sqrt(b))", ONE_SERVER),
    "a cycle over the buffer": ("(p*next(1, of=b + 1) x)*(4*b*b + 1)", ONE_SERVER),
    "quiet paging": ("(p*next(1, of=k) x*(100*k))*200", [Model(4, 0, 2)]),
    "a cycle over the servers": (
        "(p*next(1, of=k + 1, each=b + 4))*(4*k*k)",
        [*(Model(k, 0, 2) for k in (16, 64, 256)), *(Model(k, k, 2) for k in (4, 16, 64))],
    ),
}


def cells(family, model):
    runs, is_whole = read_runs(family, model, Countdown(None))
    assert is_whole
    policy = Guarded()
    machine = machine_for(policy, State(model), seed=0)
    for color, count in runs:
        machine.feed_run(color, count)
    cost = machine.play(())
    stats = policy.stats()
    schedule = find_schedule(runs, model).cost
    figures = (cost, min(stats["shadow_costs"].values()), schedule)
    guarded = stats["guarded_operations"] + stats["second_guard_operations"]
    return [*(f"{figure:,}" for figure in figures), f"{cost / schedule:.1f}", guarded]


def main():
    print("| Input | k | b | `guarded` | best shadow | a good schedule | ratio | under a guard |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name, (family, models) in ATTACKS.items():
        for model in models:
            row = [name, model.servers, model.buffer, *cells(family, model)]
            print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main()
