"""Users' policies that `ratio` takes."""

import functools
from pathlib import Path

import pytest

import grbm_sim
from grbm_sim.proofs.automata import behavior
from tests.helpers import cli, cli_json
from tests.proofs.own_policies import plain, ratio_of, rule

pytestmark = pytest.mark.usefixtures("shorter_test")

PENALTIES = """
class P(Rule):
    def start(self):
        self.penalty, self.calls = collections.Counter(), 0
    def choose(self, view):
        self.calls += 1
        self.penalty.update(view.buffer)
        return max(view.buffer, key=self.penalty.get)
    def served(self, color, server):
        del self.penalty[color]
    def stats(self):
        return {"calls": self.calls, "cost": self.view.cost}
    def __memory__(self):
        return [self.penalty[color] for color in self.view.buffer]
"""
SETTINGS = """
class Mode(enum.Enum):
    SIZE = "size"
@dataclasses.dataclass(frozen=True)
class Settings:
    mode: Mode = Mode.SIZE
    weights: list = dataclasses.field(default_factory=lambda: [1.0])
class Pile(typing.NamedTuple):
    size: float
    color: str
@attrs.define
class P(Rule):
    settings: Settings = attrs.Factory(Settings)
    @property
    def weight(self):
        return self.settings.weights[0] if self.settings.mode is Mode.SIZE else 0
    def choose(self, view: grbm_sim.View) -> str:
        assert all(isinstance(color, str) for color in view.buffer), "colors are text"
        piles = [Pile(math.sqrt(n) * self.weight, color) for color, n in view.buffer.items()]
        return heapq.nlargest(1, piles, key=operator.itemgetter(0))[0].color
"""
ACCEPTED = {
    "plain": (plain("largest(view)"), "most-common"),
    "numpy": (plain("list(view.buffer)[np.argmax(list(view.buffer.values()))]"), "most-common"),
    "table": (
        plain("max(view.buffer, key=lambda c: T[view.buffer[c]])", "T = [0, 1, 4, 9]"),
        "most-common",
    ),
    "table of modes": (
        plain("T['by', 'size'](view)", "T = {('by', 'size'): largest, ('by', 'age'): oldest}"),
        "most-common",
    ),
    "items' order": (plain("min(view.buffer, key=lambda c: view.arrivals(c)[-1])"), "least-recent"),
    "negated": (plain("max(view.buffer, key=lambda c: -view.arrivals(c)[-1])"), "least-recent"),
    "settings": (SETTINGS, "most-common"),
    "penalties": (PENALTIES, "bounded-waste"),
    "print": (plain("print(view, oldest(view), view.buffer) or largest(view)"), "most-common"),
    "logging": (
        plain(
            "LOG.info(f'{oldest(view)}: %s', view) or largest(view)", "LOG = logging.getLogger()"
        ),
        "most-common",
    ),
    "cache": (
        plain(
            "max(view.buffer, key=lambda c: f(view.buffer[c]))", "f = functools.cache(math.sqrt)"
        ),
        "most-common",
    ),
    "cached property": (
        rule(
            "@functools.cached_property",
            "def odd(self): return self.view.model.buffer > 0",
            "def choose(self, view): return either(view, self.odd)",
        ),
        "most-common",
    ),
    "array of colors": (
        plain("np.array(list(view.buffer))[np.argmax(list(view.buffer.values()))]"),
        "most-common",
    ),
    "counter for stats": (
        rule(
            "n = 0",
            "def choose(self, view): self.n = self.n + 1; return largest(view)",
            "def stats(self): return {'n': self.n}",
        ),
        "most-common",
    ),
    "stopwatch": (plain("T.append(time.time()) or largest(view)", "T = []"), "most-common"),
    "sorted memory": (
        rule(
            "def choose(self, view): return largest(view)",
            "def __memory__(self): return sorted(self.view.buffer), Note('size', np.ones(2))",
        )
        + "@dataclasses.dataclass\nclass Note:\n  mode: str\n  weights: object",
        "most-common",
    ),
}


@functools.cache
def built_in_ratio(policy, **model):
    return grbm_sim.ratio(policy=policy, **model)


@pytest.mark.parametrize(("source", "twin"), ACCEPTED.values(), ids=list(ACCEPTED))
def test_a_users_rule_has_the_ratio_of_its_built_in_twin(source, twin, capsys):
    # The items' order says more than the piles' only from three items on.
    model = {"buffer": 3 if twin == "least-recent" else 2, "block_cost": 1}
    found, expected = ratio_of(source, **model), built_in_ratio(twin, **model)
    assert (found.fraction, found.exact) == (expected.fraction, True)
    assert found.states >= expected.states
    assert capsys.readouterr().out == ""


def test_every_result_for_a_users_policy_says_once_what_it_assumes(ticks):
    ratio_of(plain("largest(view)"), certificate="proof.json")
    mine = ("ratio", "--policy", "mine.py::P")
    for more in ("-b", 2), ("-b", 2, "--max-states", 2), ("--verify", "proof.json"):
        limit = ("--time-limit", 0.5 if "--max-states" in more else 1e9)
        found, text = cli_json(*mine, *more, *limit), cli(*mine, *more, *limit)
        assert found["on_trust"] and behavior.ASSUMPTION in found["warnings"][0]
        assert ("tested on" in found["warnings"][0]) == found["exact"]
        assert behavior.ASSUMPTION in text.stdout and not text.stderr
    built_in = grbm_sim.ratio(policy="most-common", buffer=2)
    assert (built_in.on_trust, built_in.warnings) == (False, [])


def test_a_declaration_may_leave_out_what_no_decision_needs():
    def alternating(count):
        return rule(
            "n = 0",
            f"def choose(self, view): self.n = {count}; return either(view, self.n % 2)",
            "def __memory__(self): return self.n % 2",
        )

    assert ratio_of(alternating("self.n + 1")).fraction == "2"
    assert ratio_of(alternating("1 - self.n")).fraction == "2"


def test_a_rule_that_uses_the_items_order_only_at_times_gets_the_finer_states():
    late = "min(view.buffer, key=lambda c: view.arrivals(c)[-1])"
    found = ratio_of(plain(f"{late} if view.servers[0] else oldest(view)"), buffer=3, block_cost=1)
    assert found.fraction == grbm_sim.ratio(policy="least-recent", buffer=3).fraction


def test_a_certificate_holds_for_any_policy_with_the_same_costs():
    """An earlier release told more states apart for some rules, and its certificates stay valid."""
    ratio_of(plain("view.servers and largest(view)"), servers=2, buffer=1, certificate="proof.json")
    assert grbm_sim.ratio(verify="proof.json", policy="most-common").exact
    with pytest.raises(grbm_sim.InputError, match="not that of policy"):
        grbm_sim.ratio(verify="proof.json", policy="most-common:evict=fifo")


def test_a_policy_that_places_its_own_servers():
    """Flushing when full is k-competitive for paging. Moving only one server is not competitive."""
    marking = """
    class P(Policy):
        def start(self): self.marked = set()
        def arrive(self, color, server):
            if color not in self.marked and len(self.marked) == len(self.view.servers):
                self.marked.clear()
            self.marked.add(color)
        def overflow(self):
            unmarked = [s for s, color in enumerate(self.view.servers) if color not in self.marked]
            self.move(oldest(self.view), unmarked[0])
        def __memory__(self): return self.marked
    """
    found = ratio_of(marking, servers=3, buffer=0)
    assert (found.fraction, found.on_trust) == ("3", True)
    stubborn = "class P(Policy):\n  def overflow(self): self.move(oldest(self.view), 0)"
    found = ratio_of(stubborn, servers=2, buffer=0, certificate="proof.json")
    assert (found.ratio, found.exact, len(set(found.cycle))) == (float("inf"), True, 2)
    assert "not written" in found.warnings[-1] and not Path("proof.json").exists()


def test_a_rule_may_tell_its_servers_apart():
    source = rule(
        "def start(self): self.first = False",
        "def arrive(self, color, server): self.first ^= server == 0",
        "def choose(self, view): return list(view.buffer)[-self.first]",
        "def __memory__(self): return self.first",
    )
    found = ratio_of(source, servers=2, buffer=1)
    hunted = grbm_sim.hunt(
        periodic=True,
        policy=found.policy,
        servers=2,
        buffer=1,
        block_cost=2,
        evaluations=100,
        workers=0,
    )
    assert found.exact and found.ratio >= hunted.ratio >= 4


def test_a_crash_is_the_policys_own_error_and_comes_with_its_input():
    with pytest.raises(grbm_sim.PolicyError, match="ZeroDivisionError") as failure:
        ratio_of(plain("either(view, 1 / (len(view.buffer) - 3))"))
    assert failure.value.__notes__ == ["The input was: a b c"]
