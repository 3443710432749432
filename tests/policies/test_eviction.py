"""The cache algorithms as eviction orders."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.policies.eviction import EVICTIONS
from tests.helpers import RULES, events_of, sequences

MODERN = ["sieve", "arc", "lirs", "s3fifo"]


def evicted(colors, order, servers):
    policy = f"oldest-first:evict={order}"
    events, _ = events_of(list(colors), servers=servers, buffer=0, policy=policy)
    return "".join(event["previous"] or "" for event in events if event.event == "move")


@pytest.mark.parametrize(
    ("order", "colors", "expected"),
    [
        ("sieve", "abcadebf", "bcde"),  # the hand passes a once, and never gets back to it
        ("arc", "abcadbe", "bca"),  # b comes back, so the target of T1 grows and T2 pays
        ("lirs", "abcdcef", "cdae"),  # c comes back within the stack, and takes a's hot place
        ("s3fifo", "abcdddeaf", "abec"),  # d earns the main queue by hits, and a by coming back
    ],
)
def test_a_small_case_by_hand(order, colors, expected):
    assert evicted(colors, order, 3) == expected


def test_lirs_keeps_most_of_a_loop_and_all_keep_a_hot_set_through_a_scan():
    def misses(colors, order):
        return grbm_sim.run(colors, servers=20, buffer=0, policy=f"oldest-first:evict={order}").cost

    loop = list(range(25)) * 20
    assert misses(loop, "lirs") < misses(loop, "lru") / 3
    hot = [f"h{number}" for number in range(5)]
    scans = [color for lap in range(20) for color in (*hot * 3, *range(100 * lap, 100 * lap + 30))]
    for order in MODERN:
        assert misses(scans, order) <= 20 * 30 + 2 * 5 < misses(scans, "lru")


@settings(max_examples=150)
@given(
    sequences("abcdefghi", longest=3),
    st.sampled_from([*RULES, "square-root", "forecast"]),
    st.sampled_from(list(EVICTIONS)),
    st.integers(1, 5),
    st.integers(0, 4),
    st.sampled_from([{}, {"rate": 1, "service_time": 2, "idle_after": 0, "max_wait": 2}]),
)
def test_any_order_suits_any_rule_and_knows_each_placed_server(colors, rule, order, k, b, timing):
    policy = f"{rule}:evict={order},admit={len(colors) % 2 == 0}"
    simulation = grbm_sim.Simulation(
        colors, servers=k, buffer=b, policy=policy, check=True, **timing
    )
    while simulation.step():
        placed = [server for server, color in enumerate(simulation.view.servers) if color]
        assert sorted(simulation.policy._eviction) == placed
    assert simulation.finish().ok


@pytest.mark.parametrize("order", MODERN)
def test_the_memory_of_evicted_colors_is_bounded(order):
    policy = f"oldest-first:evict={order}"
    simulation = grbm_sim.Simulation(
        "zipf:items=5000,colors=5000", servers=10, buffer=0, policy=policy
    )
    simulation.finish()
    eviction = simulation.policy._eviction
    parts = [getattr(eviction, field.name) for field in eviction.__attrs_attrs__]
    assert 10 <= max(len(part) for part in parts if isinstance(part, dict)) <= 20


def evicted_by_the_papers_arc(colors, size):
    """Figure 4 of Megiddo and Modha, case by case. Each list has its least recent color first."""
    t1, t2, b1, b2, target, gone = [], [], [], [], 0, []

    def replace(color):
        from_t1 = t1 and (len(t1) > target or (color in b2 and len(t1) == target))
        cached, ghosts = (t1, b1) if from_t1 or not t2 else (t2, b2)
        ghosts.append(cached.pop(0))
        gone.append(ghosts[-1])

    for color in colors:
        if color in b1:
            target = min(size, target + max(1, len(b2) / len(b1)))
            replace(color)
        elif color in b2:
            target = max(0, target - max(1, len(b1) / len(b2)))
            replace(color)
        elif color not in t1 + t2:
            if len(t1) == size:
                gone.append(t1.pop(0))
            elif len(t1 + b1) == size:
                del b1[0]
                replace(color)
            elif len(t1 + t2 + b1 + b2) >= size:
                if len(t1 + t2 + b1 + b2) == 2 * size:
                    del b2[0]
                replace(color)
            t1.append(color)
            continue
        next(part for part in (t1, t2, b1, b2) if color in part).remove(color)
        t2.append(color)
    return "".join(gone)


@pytest.mark.parametrize("servers", [2, 3, 5])
def test_arc_evicts_as_in_its_paper_ties_included(servers):
    colors = random.Random(servers).choices("abcdefghijk"[: 2 * servers + 1], k=1500)
    assert evicted(colors, "arc", servers) == evicted_by_the_papers_arc(colors, servers)


def test_s3fifo_gives_a_round_for_each_hit_up_to_three():
    """b is in the main queue, which a and c keep pressing on."""
    lasts = [evicted("ab" + "b" * n + "ca" * 20, "s3fifo", 2).index("b") for n in range(6)]
    assert lasts[0] < lasts[1] < lasts[2] < lasts[3] == lasts[4] == lasts[5]


def test_sieve_offers_the_servers_of_hit_colors_last():
    """That order decides when only some servers may move, as under a waiting limit."""
    policy = "oldest-first:evict=sieve"
    simulation = grbm_sim.Simulation(list("abcdace"), servers=4, buffer=0, policy=policy)
    simulation.step(6)
    order = [simulation.view.servers[server] for server in simulation.policy._eviction]
    assert order == ["b", "d", "a", "c"]
