"""`ratio` refuses a policy that is no finite automaton, and names the cause."""

import json
import re
import threading
from pathlib import Path

import attrs
import pytest

import grbm_sim
from grbm_sim.common.own_modules import one_call
from grbm_sim.policies import eviction
from tests.helpers import cli, operations_of
from tests.proofs.own_policies import HEAD, plain, ratio_of, rule

COUNTING = ("n = 0", "def choose(self, view): self.n += 1; return either(view, self.n > 500)")
UNDECLARED, LEFT_OUT, UNREPEATABLE = "define __memory__", "__memory__ leaves out", "run to run"

# The restricted view refuses these, though they act like oldest-first in any test.
WITHHELD = {
    "step": (plain("either(view, view.step > 10**9)"), "reads the step, as view.step (mine.py"),
    "cost": (plain("either(view, view.cost > 10**9)"), "reads the cost"),
    "step, caught": (
        "def P(view):\n  try: late = view.step > 10**9\n  except: late = 0\n"
        "  return either(view, late)",
        "reads the step",
    ),
    "step, lazily": (
        rule(
            "def __init__(self): self.lazy = True",
            "def choose(self, view): return either(view, self.view.step > 10**9)",
        ),
        "reads the step",
    ),
    "item's step": (plain("either(view, view.arrivals(oldest(view))[0] > 10**9)"), "items' steps"),
    "items' gap": (
        plain("either(view, view.arrivals(largest(view))[-1] - view.arrivals(oldest(view))[0])"),
        "items' steps",
    ),
    "step kept": (
        rule(
            "t = 0",
            "def choose(self, view): self.t = view.arrivals(oldest(view)); return oldest(view)",
            "def __memory__(self): return self.t",
        ),
        "remembers an item's step",
    ),
    "state": (plain("either(view, view._state.step > 10**9)"), "view._state"),
    "rng": (rule("def choose(self, v): return either(v, self.rng.integers(9**9) == 0)"), "random"),
    "random": (plain("either(view, random.random() < 1e-12)"), "is random"),
    "numpy's random": (plain("either(view, np.random.rand() < 1e-12)"), "is random"),
    "random once": (
        rule(
            "def __init__(self): self.odd = random.choice([0, 1])",
            "def choose(self, view): return either(view, self.odd)",
        ),
        "is random",
    ),
}
REMEMBERING = {
    "own generator": (plain("either(view, R.random() < 0.01)", "R = random.Random(0)"), "random"),
    "global": (plain("either(view, next(C) % 3)", "C = itertools.count()"), UNREPEATABLE),
    "class's attribute": (
        rule("L = []", "def choose(self, v): self.L.append(0); return either(v, len(self.L) % 7)"),
        UNREPEATABLE,
    ),
    "attribute": (rule(*COUNTING), UNDECLARED),
    "step, by the machine": (
        rule("def choose(self, view): return either(view, self._machine.state.step > 900)"),
        UNDECLARED,
    ),
    "memory too coarse": (rule(*COUNTING, "def __memory__(self): return self.n % 2"), LEFT_OUT),
    "a long streak": (
        rule(
            "hits = tired = 0",
            "def arrive(self, color, server):",
            "    self.hits = 0 if server is None else self.hits + 1",
            "    self.tired |= self.hits > 200",
            "def choose(self, view): return either(view, self.tired)",
        ),
        UNDECLARED,
    ),
    "many colors": (
        rule(
            "def start(self): self.seen = set()",
            "def choose(self, v): self.seen |= {*v.buffer}; return either(v, len(self.seen) > 90)",
        ),
        UNDECLARED,
    ),
    "a late crash": (
        rule("n = 0", "def choose(self, v): self.n += 1; 1 / (self.n - 6000); return oldest(v)"),
        "ZeroDivisionError",
    ),
    "counter": (rule(*COUNTING, "def __memory__(self): return self.n"), "unbounded"),
    "all colors": (
        rule(
            "def start(self): self.seen = set()",
            "def arrive(self, color, server): self.seen.add(color)",
            "def choose(self, view): return oldest(view)",
            "def __memory__(self): return self.seen",
        ),
        "unbounded",
    ),
    "a forgotten color": (
        rule(
            "last = before = older = None",
            "def served(self, color, server):",
            "    self.last, self.before, self.older = color, self.last, self.before",
            "def choose(self, view): return oldest(view)",
            "def __memory__(self): return self.older, self.before is None",
        ),
        "a color that was not in the buffer",
    ),
    "no plain data": (
        rule("choose = staticmethod(oldest)", "def __memory__(self): return threading.Lock()"),
        "must return plain data",
    ),
}
FAILING_BY_NAME = {
    "name moved to": (
        "class P(Policy):\n  def overflow(self): self.block(oldest(self.view))\n"
        "  def arrive(self, *_): self.view.servers[0] or self.move('home', 0)",
        "'home', which it knows by name",
    ),
    "one letter": (plain("min(view.buffer, key=ord)"), "needs the colors' names"),
}
REFUSED = WITHHELD | REMEMBERING | FAILING_BY_NAME

BY_TABLE = "min(view.buffer, key=lambda c: {}.get(c, 0))"
BY_NAME = {
    "fields of a dataclass": plain(
        BY_TABLE.format("vars(PRIORITY)"),
        "@dataclasses.dataclass\nclass Priority:\n  red: int = 5\nPRIORITY = Priority()",
    ),
    "members of an enum": plain(
        "either(view, oldest(view) in Rush.__members__)", "class Rush(enum.Enum): teal = 1"
    ),
    "getattr": rule("teal = 1", "def choose(self, v): return either(v, hasattr(self, oldest(v)))"),
    "compared": plain("either(view, oldest(view) == 'rush order')"),
    "asked for": plain("either(view, f'x{view.model.buffer}' in view.buffer)"),
    "asked of a server": plain("either(view, view.has_server(f'x{view.model.buffer}'))"),
    "on a server": plain("either(view, 'rush' in view.servers)"),
    "computed table": plain(BY_TABLE.format("T"), "T = {f'p{n}': n for n in (7, 8)}"),
    "table from a file": plain(BY_TABLE.format("T"), "T = json.load(open('table.json'))"),
    "table of another module": plain(BY_TABLE.format("ranks.table()"), "import ranks"),
    "array": plain("either(view, oldest(view) in T)", "T = np.char.add('p', ['7', '8'])"),
    "split": plain("either(view, oldest(view) in set('rush vip'.split()))"),
    "late table": rule(
        "def start(self): self.rush = {str(n) for n in range(510, 520)}",
        "def choose(self, view): return either(view, oldest(view) in self.rush)",
    ),
    "pair": plain(
        "min(view.buffer, key=lambda c: T.get((view.servers[0], c), 1))", "T = {('teal', 'tan'): 5}"
    ),
    "three names": plain("list(view.buffer)[-({*view.buffer} == {'xx', 'yy', 'zz'})]"),
    "alphabet": plain("min(view.buffer)"),
    "tie by name": plain("max((n, c) for c, n in view.buffer.items())[1]"),
    "length": plain("either(view, len(oldest(view)) > 30)"),
    "digits": plain("either(view, oldest(view).isdigit())"),
    "suffix": plain("either(view, oldest(view).endswith('-v2'))"),
    "pattern": plain("either(view, re.match('rush.*', oldest(view)))"),
    "large number": plain("either(view, oldest(view).isdigit() and int(oldest(view)) > 10**6)"),
    "capitals": plain("either(view, oldest(view).isupper() and oldest(view).lower() == 'vip')"),
    "numbered": plain(r"either(view, re.fullmatch(r'lora-\d+', oldest(view)))"),
    "default argument": "def P(view, T={'q' * 2: 1}): return " + BY_TABLE.format("T"),
    "partial": f"def f(view, T): return {BY_TABLE.format('T')}\n"
    "P = functools.partial(f, T={'q' * 2: 1})",
    "closure": f"def f(T): return lambda view: {BY_TABLE.format('T')}\nP = f({{'q' * 2: 1}})",
    "method": "class A:\n  def __init__(self): self.T = {'q' * 2: 1}\n"
    f"  def f(self, view): return {BY_TABLE.format('self.T')}\nP = A().f",
    "set order": plain("max(set(view.buffer), key=view.buffer.get)"),
    "hash": plain("min(view.buffer, key=hash)"),
}


def refusal_of(source):
    with pytest.raises(grbm_sim.InputError, match="hunt --periodic") as refusal:
        ratio_of(source)
    return str(refusal.value)


def input_in(refusal):
    return list(grbm_sim.sequence(re.search("On the input (.*), in the last", refusal)[1]).colors())


def operations(colors):
    return operations_of(colors, policy="mine.py::P", buffer=2, block_cost=2)


@pytest.mark.parametrize(("source", "cause"), REFUSED.values(), ids=list(REFUSED))
def test_a_policy_that_is_no_automaton_is_refused(source, cause):
    assert cause in refusal_of(source)


@pytest.mark.parametrize("source", BY_NAME.values(), ids=list(BY_NAME))
@one_call()  # so that its 60 runs load the script once
def test_a_policy_that_depends_on_names_is_refused_with_a_short_input_that_shows_it(source):
    Path("table.json").write_text(json.dumps({"ochre": 5}))
    Path("ranks.py").write_text("def table(): return dict(umber=5)")
    refusal = refusal_of(source)
    colors = input_in(refusal)
    assert "the colors' names" in refusal and len(colors) <= 8
    names, served = list(dict.fromkeys(colors)), set()
    for others in [names, *([f"{n * seed % 101}." for n in range(1, 9)] for seed in range(1, 60))]:
        done = operations([others[names.index(color)] for color in colors])
        served.add(tuple((step, others.index(color)) for step, _, color in done))
    assert len(served) > 1


@pytest.mark.slow
def test_a_policy_that_changes_after_100_000_items_is_refused_with_a_cycle_that_shows_it():
    source = rule(
        "n = 0",
        "def arrive(self, color, server): self.n += 1",
        "def choose(self, view): return either(view, self.n > 100_000)",
    )
    refusal = refusal_of(source)
    assert 100_000 < len(input_in(refusal)) < 100_100


def test_a_rule_that_counts_its_skips_is_refused_with_an_input_that_brings_them_about():
    source = rule(
        "skips = 0",
        "def choose(self, view):",
        "    color = either(view, self.skips <= 100)",
        "    self.skips = 0 if color == oldest(view) else self.skips + 1",
        "    return color",
    )
    colors = input_in(refusal_of(source))
    unlimited = operations_of(colors, policy="most-common", buffer=2, block_cost=2)
    assert operations(colors) != unlimited


def test_a_rule_without_a_source_file_is_tested_with_the_words_of_its_attributes():
    names = {"__name__": "__main__"}
    exec(HEAD + rule("def choose(self, v): return either(v, oldest(v) in self.rush)"), names)
    policy = names["P"]()
    policy.rush = {"ochre"}
    with pytest.raises(grbm_sim.InputError, match="On the input ochre"):
        grbm_sim.ratio(policy=policy, buffer=2)


LATE = "open('late', 'w').close()"
LOOPS = {
    "choose": f"def P(view):\n  while True: {LATE}",
    "caught": f"def P(view):\n  while True:\n    try: {LATE}; time.sleep(0.01)\n"
    "    except Exception: pass",
    "start": rule("def start(self):", f"    while True: {LATE}"),
}


@pytest.mark.parametrize("source", LOOPS.values(), ids=list(LOOPS))
def test_a_policy_that_loops_for_ever_is_stopped_at_the_time_limit(source, time_is_up):
    found = []
    thread = threading.Thread(target=lambda: found.append(ratio_of(source, time_limit=0.2)))
    thread.daemon = True  # so that a failure does not hang the suite
    thread.start()
    thread.join(600)
    assert (found[0].exact, found[0].on_trust, found[0].fraction) == (False, True, "1")
    assert "--time-limit" in found[0].stopped and "mine.py, line" in found[0].stopped


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ("random-choice", "is random"),
        ("oldest-first:evict=random", "is random"),
        ("oldest-first:evict=marking,lazy=true", "is random"),
        ("ers", "is random"),
        ("guarded", "is random"),
        ("oldest-first:evict=lfu", "lfu, declares no finite memory"),
        *(
            (f"oldest-first:evict={order}", f"{order}, declares no finite memory")
            for order in ("sieve", "arc", "lirs", "s3fifo")
        ),
        ("forecast:evict=lru,admit=false", "declares no finite memory"),
        ("oldest-first:admit=true", "frequencies"),
        ("square-root:evict=lru,admit=false", "declares no finite memory"),
    ],
)
def test_a_built_in_policy_with_no_finite_memory_is_refused(policy, cause):
    result = cli("ratio", "--policy", policy, "-k", 2, "-b", 1)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr and "hunt --periodic" in result.stderr


def test_an_eviction_order_does_not_inherit_a_declaration(monkeypatch):
    @attrs.define(eq=False)
    class Clock(eviction.EVICTIONS["fifo"]):
        pass

    monkeypatch.setitem(eviction.EVICTIONS, "fifo", Clock)
    with pytest.raises(grbm_sim.InputError, match="fifo, declares no finite memory"):
        grbm_sim.ratio(policy="oldest-first:evict=fifo", servers=2, buffer=0)
