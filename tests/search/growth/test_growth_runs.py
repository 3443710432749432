"""The parts of `hunt --growth` that work on runs: each against its plain counterpart."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import IllegalOperationError
from grbm_sim.model.problem import Model
from grbm_sim.offline.greedy import greedy
from grbm_sim.offline.solver import Solver
from grbm_sim.policies.eviction import EVICTIONS
from grbm_sim.scenario.policy_factory import make_policy
from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.families.changes import Changer
from grbm_sim.search.growth.families.family import Member, spell_family, spell_laps, value_of
from grbm_sim.search.growth.families.runs import Runs, read_runs
from grbm_sim.search.growth.length import is_worth_trying
from grbm_sim.search.growth.parsing import OtherShapeError, parse_family
from grbm_sim.search.growth.playing.player import OutOfTimeError, Player
from grbm_sim.search.growth.playing.schedules import Schedule, find_schedule, replay
from grbm_sim.workloads.notation import expand
from tests.helpers import ALL_POLICIES
from tests.search.growth import weak_rules

NAMES = "abcdef"
B = Axis("b", servers=1, buffer=0)
AXES = [B, Axis("b", 5, 0), Axis("k", 0, 0), Axis("k", 0, 6)]
models = st.builds(Model, st.integers(0, 3), st.integers(0, 6), st.integers(1, 2))
counts = st.one_of(st.integers(1, 4), st.integers(1, 20), st.just(140))


@st.composite
def inputs(draw):
    pairs = draw(
        st.lists(st.tuples(st.integers(0, len(NAMES) - 1), counts), min_size=1, max_size=30)
    )
    colors, lengths = np.array(pairs, np.int64).T.copy()
    return Runs(colors, lengths, NAMES.__getitem__)


def items_of(runs):
    return [color for color, count in runs for _ in range(count)]


class Restless(grbm_sim.Policy):
    """Moves before the first item, and in the middle of a run of hits."""

    def start(self):
        self.hits = 0
        if self.view.servers:
            self.move("a", 0)

    def arrive(self, color, server):
        self.hits += server is not None
        if server is not None and self.hits % 7 == 0 and self.view.buffer:
            self.move(next(iter(self.view.buffer)), server)

    def overflow(self):
        self.block(max(self.view.buffer, key=self.view.buffer.get))


class Placed(grbm_sim.Policy):
    """Has no `arrive`, and moves before the first item."""

    def start(self):
        if self.view.servers:
            self.move("b", 0)

    def overflow(self):
        self.block(weak_rules.newest(self.view))


POLICIES = [
    *ALL_POLICIES,
    *(f"oldest-first:evict={order}" for order in EVICTIONS),
    "oldest-first:admit=true",
    "oldest-first:lazy=true",
    weak_rules.total_age,
    weak_rules.largest_with_timeout,
    weak_rules.Coin,
    Restless,
    Placed,
]


def assert_plays_as_a_real_run(policy, runs, model):
    player = Player(make_policy(policy), model, 3, lambda _: False)
    options = {"servers": model.servers, "buffer": model.buffer, "block_cost": model.block_cost}
    real = grbm_sim.Simulation(items_of(runs), policy=policy, seed=3, **options)
    view = player.machine.view
    for at, (_, count) in enumerate(runs):
        player.feed(runs[at : at + 1])
        real.step(count)
        assert repr(view) == repr(real.view)
        assert [view.arrivals(c) for c in NAMES] == [real.view.arrivals(c) for c in NAMES]
    result = real.finish()
    assert (player.machine.play(()), player.machine.state.hits) == (result.cost, result.hits)


@pytest.mark.parametrize("policy", POLICIES, ids=lambda p: getattr(p, "__name__", p))
@settings(max_examples=10)
@given(runs=inputs(), model=models)
@example(runs=Runs(np.array([1, 0, 2]), np.array([5, 20, 9]), NAMES.__getitem__), model=Model(1, 6))
def test_the_shortcut_decides_as_a_real_run_does(policy, runs, model):
    assert_plays_as_a_real_run(policy, runs, model)


@pytest.mark.parametrize("options", [*(f"evict={order}" for order in EVICTIONS), "admit=true"])
def test_the_shortcut_keeps_what_a_rule_counts(options):
    """A long input, as a hit that was not counted shows only after some evictions."""
    rng = np.random.default_rng(0)
    runs = Runs(rng.integers(len(NAMES), size=400), rng.integers(1, 7, size=400), NAMES.__getitem__)
    assert_plays_as_a_real_run(f"oldest-first:{options}", runs, Model(4, 1))


def test_only_a_policy_that_listens_hears_of_every_item():
    runs, _ = read_runs("x*1000 y*1000", Model(1, 8), Countdown(None))
    deaf = Player(make_policy(weak_rules.total_age), Model(1, 8), 0, lambda _: False)
    policy = make_policy(weak_rules.NeverForgets)
    Player(policy, Model(1, 8), 0, lambda _: False).feed(runs)
    assert deaf.skips and policy.items == {"x": 1000, "y": 1000}


@pytest.mark.parametrize("policy", ["oldest-first", "most-common", "ers"])
def test_a_player_stops_soon_after_its_time_even_in_a_run_of_hits(policy):
    runs, _ = read_runs("(x*1000 y*1000)*9", Model(1, 8), Countdown(None))
    player = Player(make_policy(policy), Model(1, 8), 0, lambda m: m.state.step > 2500)
    with pytest.raises(OutOfTimeError):
        player.feed(runs)
    assert 2500 < player.machine.state.step <= (3000 if player.skips else 2800)


@settings(max_examples=150)
@given(runs=inputs(), model=models)
def test_a_schedule_is_legal_and_is_the_one_that_the_solver_finds(runs, model):
    schedule = find_schedule(runs, model)
    assert replay(schedule, runs, model) == schedule.cost
    by_items = greedy(np.repeat(runs.colors, runs.counts).astype(np.int32), model, 10**6)
    assert by_items.cost == schedule.cost
    assert np.array_equal(by_items.decisions, schedule.decisions)


@given(runs=inputs(), servers=st.integers(0, 5), block_cost=st.integers(1, 2))
def test_with_no_buffer_a_schedule_is_optimal(runs, servers, block_cost):
    model = Model(servers, 0, block_cost)
    assert find_schedule(runs, model).cost == Solver(items_of(runs), model, 0).bracket.lower


@settings(max_examples=50)
@given(runs=inputs(), model=models)
def test_a_schedule_does_not_depend_on_where_the_runs_are_split(runs, model):
    colors = np.repeat(runs.colors, runs.counts)
    singles = Runs(colors, np.ones_like(colors), runs.name_of)
    assert np.array_equal(
        find_schedule(runs, model).decisions, find_schedule(singles, model).decisions
    )


@pytest.mark.parametrize("left_out", [0, -1])
def test_a_replay_refuses_a_schedule_that_overfills_the_buffer(left_out):
    model = Model(0, 2)
    runs, _ = read_runs("a*9", model, Countdown(None))
    schedule = find_schedule(runs, model)
    faulty = Schedule(schedule.cost, np.delete(schedule.decisions, left_out, axis=0))
    with pytest.raises(IllegalOperationError):
        replay(faulty, runs, model)


def draw_families(axis, count):
    changer = Changer(axis, np.random.default_rng(axis.servers))
    families = (changer.change(changer.make()) for _ in itertools.count())
    return itertools.islice((f for f in families if is_worth_trying(f, axis)), count)


@pytest.mark.parametrize("axis", [Axis("b", 0, 0), *AXES], ids=str)
def test_a_familys_text_has_its_runs_and_has_items_at_every_size(axis):
    model = axis.at(17)
    for family in draw_families(axis, 30):
        text = spell_family(family, axis, 2)
        laps = value_of(spell_laps(family, axis, 2), model)
        assert items_of(Member(family, model).runs(laps)) == list(expand(text, model)), text
        assert all(next(expand(text, axis.at(size))) for size in range(8))


@pytest.mark.parametrize("axis", AXES, ids=str)
def test_a_familys_text_is_read_back(axis):
    model = axis.at(17)
    for family in draw_families(axis, 30):
        text = spell_family(family, axis, 2)
        again = spell_family(parse_family(text, axis), axis, 2)
        assert list(expand(again, model)) == list(expand(text, model)), text


def test_a_family_by_hand_is_read_with_its_own_counts():
    family = parse_family("c*new(b-1) (u, u (v w)*next(3) t * 2 *(5*b))*(b*b)", B)
    assert spell_family(family, B, 2) == (
        "n*new(b - 1) (x*2 p*next(3, of=2) y*(floor(2)*floor(5*b)))*2"
    )


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x*(b*b)", "repeated group"),
        ('("sky blue" x)*b', "quotes"),
        ("(((x y)*2 z)*b w)*b", "nest"),
        ("(p*next(1, of=2) p*next(1, of=3))*b", "two sizes"),
        ("(x*(b*b*b) y)*2", "too long"),
        ("(x*(512/b) y)*2", "b = 0"),
        ("(x y)*2(x z)*b", "no space"),
        ("((x y)z)*b", "no space"),
    ],
)
def test_a_family_of_another_shape_is_not_varied(text, reason):
    assert next(expand(text, Model(1, 16)))
    with pytest.raises(OtherShapeError, match=reason):
        parse_family(text, B)
