"""The rules against direct implementations of their definitions."""

import itertools
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from tests.benchmarks.changeovers import made_up_case
from tests.helpers import RULES, events_of, operations_of, sequences

UNIFORM = st.lists(st.sampled_from("abcdefg"), min_size=20, max_size=120)


def by_definition(colors, k, b, rule, evict):
    buffer, servers, penalties, moves = [], [], Counter(), []
    slots, empty, pointer = [None] * (b + 1), list(range(b + 1)), -1
    for step, color in enumerate(colors, 1):
        if color in servers:
            if evict == "lru":
                servers.append(servers.pop(servers.index(color)))
            continue
        buffer.append((color, empty.pop(0)))
        slots[buffer[-1][1]] = color
        if len(buffer) <= b:
            continue
        held = [color for color, _ in buffer]  # oldest first, so max and min break ties rightly
        penalties.update(held)
        pointer = (pointer + 1) % (b + 1)
        chosen = {
            "oldest-first": held[0],
            "least-recent": max(held, key=held[::-1].index),
            "most-common": max(held, key=held.count),
            "bounded-waste": max(held, key=penalties.get),
            "round-robin": slots[pointer],
        }[rule]
        penalties[chosen] = 0
        empty += [slot for color, slot in buffer if color == chosen]
        buffer = [item for item in buffer if item[0] != chosen]
        moves.append((step, chosen, servers.pop(0) if len(servers) == k else None))
        servers.append(chosen)
    return moves


@settings(max_examples=60)
@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "random-choice"])
@given(
    UNIFORM | sequences(), st.integers(1, 3), st.integers(0, 8), st.sampled_from(["lru", "fifo"])
)
def test_a_rule_follows_its_definition(rule, colors, k, b, evict):
    events, _ = events_of(colors, servers=k, buffer=b, policy=f"{rule}:evict={evict}")
    moves = [e for e in events if e.event == "move" and e["reason"] != "drain"]
    assert [(e.step, e.color, e["previous"]) for e in moves] == by_definition(
        colors, k, b, rule, evict
    )


def test_random_choice_picks_an_item_not_a_color():
    picks = Counter(
        operations_of("(a*3 b)", buffer=3, policy="random-choice", seed=seed)[0][2]
        for seed in range(400)
    )
    assert picks["a"] == pytest.approx(300, abs=30)


def evicted(text, evict, seed=0):
    events, _ = events_of(
        text, servers=3, buffer=0, policy=f"oldest-first:evict={evict}", seed=seed
    )
    return "".join(e["previous"] or "" for e in events if e.event == "move")


def test_the_eviction_orders():
    assert evicted("(a*3 b*4 c*2 a d)", "fifo") == "a"
    assert evicted("(a*3 b*4 c*2 a d)", "lru") == "b"
    assert evicted("(a*3 b*4 c*2 a d)", "lfu") == "c"
    assert evicted("(a*3 b*4 c*2 a d)", "lfu,half_life=0.1") == "b"
    assert {evicted("(a b c d)", "random", seed) for seed in range(30)} == set("abc")
    # d begins a phase and e is its second color, so neither is evicted for f.
    assert {"".join(sorted(evicted("(a b c d e f)", "marking", seed))) for seed in range(30)} == {
        "abc"
    }


@settings(max_examples=50)
@given(UNIFORM)
def test_lfu_evicts_the_rarest_by_a_decaying_count(colors):
    events, _ = events_of(colors, servers=3, buffer=2, policy="most-common:evict=lfu,half_life=7")
    servers = set()
    for move in (event for event in events if event.event == "move"):
        counts = Counter()
        for step, color in enumerate(colors[: move.step], 1):
            counts[color] += 0.5 ** ((move.step - step) / 7)
        if move["previous"] is not None:
            assert counts[move["previous"]] == pytest.approx(min(map(counts.get, servers)))
        servers = servers - {move["previous"]} | {move.color}


@pytest.mark.parametrize("rule", RULES)
def test_admission_blocks_a_rare_color_only_where_that_can_pay(rule):
    options = {"source": "(a*5 b a)", "buffer": 0, "policy": f"{rule}:admit=true"}
    assert operations_of(**options) == [(1, "move", "a"), (6, "block", "b")]
    assert [kind for _, kind, _ in operations_of(**options, block_cost=2)] == ["move"] * 3


def test_square_root_lets_a_frequent_color_pile_up_longer():
    """x has come often, so its pile of 2 is less urgent than the single y."""
    assert operations_of("((x z)*9 w*9 y x w x)", buffer=2, policy="square-root")[-2][2] == "y"


def test_square_root_beats_the_classic_rules_on_a_stationary_input():
    costs = grbm_sim.compare(
        "zipf:items=3000,colors=60", [*RULES, "square-root"], servers=4, buffer=32, time_limit=0
    )
    assert costs.rows[0]["policy"] == "square-root"
    assert costs.rows[0]["cost"] < 0.85 * costs.rows[1]["cost"]


def test_a_users_rule_takes_a_few_lines_in_any_style():
    class Subclass(grbm_sim.Rule):
        def choose(self, view):
            return next(iter(view.buffer))

    class WithInit(Subclass):
        def __init__(self, unused=1):
            self.unused = unused

        def arrive(self, color, server):
            self.unused += 1

    styles = ["oldest-first", Subclass, Subclass(), WithInit, lambda view: next(iter(view.buffer))]
    assert len({grbm_sim.run("zipf", servers=3, policy=style).fingerprint for style in styles}) == 1


def test_a_view_cannot_change_the_run():
    def meddle(view):
        del view.buffer["a"]

    with pytest.raises(
        grbm_sim.PolicyError, match=r"meddle failed in step 1 .*test_rules.py, line"
    ):
        grbm_sim.run(["a"], buffer=0, policy=meddle)


def changeover_order(colors, times, **options):
    options = {"policy": "least-setup", "move_times": times} | options
    return "".join(color for *_, color in operations_of(list(colors), **options))


def test_least_setup_takes_the_near_color_unless_the_far_one_is_much_more_urgent():
    times = {pair: 1 if pair == ("a", "c") else 3 for pair in itertools.permutations("abc", 2)}
    assert changeover_order("aaabc", times, buffer=1) == "acb"
    assert changeover_order("aaacb", times, buffer=1) == "acb"
    assert changeover_order("ab" * 10 + "c", times, buffer=10) == "abc"


def test_least_setup_drains_nearest_first_with_the_nearest_server():
    times = {(a, b): abs(int(a) - int(b)) for a, b in itertools.permutations("1235789", 2)}
    assert changeover_order("5" * 5 + "1978", times, buffer=4) == "57891"
    result = grbm_sim.run(
        list("11199982"), servers=2, buffer=2, policy="least-setup", move_times=times
    )
    assert result.moving_time == 8 + 8 + 1 + 1


@pytest.mark.parametrize("unit", [1e-6, 1 / 3, 60])
def test_least_setup_decides_alike_in_any_unit_of_time(unit):
    colors, options = made_up_case(1)
    whole = {a: {b: round(t) for b, t in row.items()} for a, row in options["move_times"].items()}
    scaled = {a: {b: t * unit for b, t in row.items()} for a, row in whole.items()}
    assert changeover_order(colors, scaled, servers=2) == changeover_order(colors, whole, servers=2)


def test_a_rule_can_go_through_the_buffer_backwards():
    def newest(view):
        return next(reversed(view.buffer))

    assert operations_of("(a b c)", buffer=2, policy=newest)[0] == (3, "move", "c")
    assert grbm_sim.ratio(policy=newest, buffer=1).exact
