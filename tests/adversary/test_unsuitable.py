"""`ratio` refuses what it cannot see through, and names the cause."""

import attrs
import pytest

import grbm_sim
from grbm_sim.policies import eviction
from tests.adversary.own_policies import plain, ratio_of, rule
from tests.helpers import cli

COUNTING = ("n = 0", "def choose(self, view): self.n += 1; return either(view, self.n > 10**9)")

# Most of these act like oldest-first for longer than any test could run.
REFUSED = {
    "step": (plain("either(view, view.step > 10**9)"), "reads the step, as view.step (mine.py"),
    "cost": (plain("either(view, view.cost > 10**9)"), "reads the cost"),
    "view's text": (plain("either(view, '999999' in repr(view))"), "reads the step and the cost"),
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
    "state": (plain("either(view, view._state.step > 10**9)"), "_state, which is internal"),
    "item's time": (
        rule("def choose(self, view): return either(view, self._machine.item.time > 5)"),
        "_machine, which is internal",
    ),
    "frequencies": (
        rule("def choose(self, view): return either(view, getattr(self, '_frequencies') is 0)"),
        "_frequencies, which is internal",
    ),
    "rng": (rule("def choose(self, v): return either(v, self.rng.integers(9**9) == 0)"), "random"),
    "random": (plain("either(view, random.random() < 1e-12)"), "is random"),
    "own generator": (
        plain("either(view, R.getrandbits(40) == 0)", "R = random.Random(0)"),
        "is random",
    ),
    "numpy's random": (plain("either(view, np.random.rand() < 1e-12)"), "is random"),
    "random inside": ("def P(view):\n  import secrets\n  return oldest(view)", "is random"),
    "numpy inside": (
        "def P(v):\n  import numpy\n  return either(v, numpy.random.rand() < 0)",
        "imports numpy",
    ),
    "random once": (
        rule(
            "def __init__(self): self.odd = random.choice([0, 1])",
            "def choose(self, view): return either(view, self.odd)",
        ),
        "is random",
    ),
    "clock": (plain("either(view, time.time() < 0)"), "uses time.time"),
    "environment": (plain("either(view, os.environ.get('ODD'))"), "uses os."),
    "file": (plain("either(view, not open(__file__).read())"), "uses io.open"),
    "address": (plain("either(view, id(view) == 0)"), "uses id"),
    "global": (
        "n = 0\ndef P(view):\n  global n\n  n += 1\n  return either(view, n > 10**9)",
        "in the global n",
    ),
    "global list": (plain("either(view, L.append(0) or len(L) > 10**9)", "L = []"), "global L"),
    "helper's global": (
        plain("either(view, late())", "A = np.zeros(1)\ndef late(): A[0] += 1; return A[0] > 1e9"),
        "global A",
    ),
    "closure": (
        "def make():\n  n = 0\n  def P(view):\n    nonlocal n\n    n += 1\n"
        "    return either(view, n > 10**9)\n  return P\nP = make()",
        "the closure's n",
    ),
    "default": (
        "def P(view, seen=[]): seen.append(1); return either(view, len(seen) > 10**9)",
        "a default argument of P",
    ),
    "function's attribute": (
        "def P(view): P.n += 1; return either(view, P.n > 10**9)\nP.n = 0",
        "P.n",
    ),
    "class's attribute": (
        rule("L = []", "def choose(self, v): self.L.append(0); return either(v, self.L[9**9:])"),
        "in P.L",
    ),
    "iterator": (plain("either(view, next(C) > 10**9)", "C = itertools.count()"), "keeps a count"),
    "generator": (
        plain("either(view, next(G) > 10**9)", "G = (n for n in range(9**99))"),
        "generator",
    ),
    "cache": (
        plain("either(view, box().append(0))", "box = functools.cache(list)"),
        "cannot be seen",
    ),
    "bound method": (plain("either(view, add(0))", "add = [].append"), "global add"),
    "attribute": (rule(*COUNTING), "memory in self.n, and no __memory__ declares it"),
    "attribute left out": (
        rule(*COUNTING, "def __memory__(self): return ()"),
        "memory in self.n, and __memory__ does not read it",
    ),
    "slot": (
        "@attrs.define\n" + rule("n: int = 0", COUNTING[1]),
        "memory in self.n",
    ),
    "nested attribute": (
        "class Box: n = 0\n"
        + rule(
            "def start(self): self.box = Box()",
            "def choose(self, v): self.box.n += 1; return either(v, self.box.n > 10**9)",
        ),
        "memory in self.box",
    ),
    "swapped method": (
        rule("def choose(self, view): self.choose = largest; return oldest(view)"),
        "memory in self.choose",
    ),
    "memory too coarse": (
        rule(
            "n = 0",
            "def choose(self, view): self.n += 1; return either(view, self.n > 500)",
            "def __memory__(self): return self.n % 2",
        ),
        "memory that __memory__ leaves out",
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
    "name compared": (plain("either(view, oldest(view) == 'rush')"), "name 'rush' specially"),
    "name asked for": (plain("either(view, f'x{view.model.buffer}' in view.buffer)"), "name 'x2'"),
    "name on a server": (plain("either(view, 'rush' in view.servers)"), "name 'rush'"),
    "name in a set": (plain("either(view, oldest(view) in {'rush', 'vip'})"), "name 'rush'"),
    "name in a table": (
        plain("max(view.buffer, key=lambda c: T.get(c, 0))", "T = {f'p{n}': n for n in (7, 8)}"),
        "name 'p7'",
    ),
    "name in a copy": (plain("either(view, dict(view.buffer).get('rush'))"), "name 'rush'"),
    "name in a split": (plain("either(view, oldest(view) in set('rush vip'.split()))"), "'rush'"),
    "name in a late table": (
        rule(
            "def start(self): self.rush = {str(n) for n in range(10, 20)}",
            "def choose(self, view): return either(view, oldest(view) in self.rush)",
        ),
        "name '10'",
    ),
    "pair of names": (
        plain(
            "min(view.buffer, key=lambda c: T.get((view.servers[0], c), 1))",
            "T = {('red', 'blue'): 5}",
        ),
        "name 'red'",
    ),
    "pair in a literal": (
        plain("either(view, {('red', 'blue'): 5}.get((view.servers[0], oldest(view))))"),
        "name 'red'",
    ),
    "pair and a mode": (
        plain("either(view, (*view.buffer, 'on') in T)", "T = {('red', 'white', 'on')}"),
        "name 'red'",
    ),
    "set of names as a key": (
        plain("either(view, frozenset(view.buffer) in T)", "T = {frozenset(['x', 'y', 'z'])}"),
        "specially",
    ),
    "record of names": (
        plain(
            "either(view, Change(view.servers[0], oldest(view)) in T)",
            "@dataclasses.dataclass(frozen=True)\nclass Change:\n  old: str\n  new: str\n"
            "T = {Change('red', 'blue')}",
        ),
        "specially",
    ),
    "long key": (plain("either(view, tuple(view.buffer) in T)", "T = {tuple('wxyz')}"), "one key"),
    "name parked on": (
        "class P(Policy):\n  def overflow(self): self.block(oldest(self.view)); self.block('rush')",
        "name 'rush'",
    ),
    "alphabet": (plain("min(view.buffer)"), "orders colors by their names"),
    "tie by name": (plain("max((n, c) for c, n in view.buffer.items())[1]"), "orders colors"),
    "spelling": (plain("either(view, oldest(view).startswith('rush'))"), "reads a color's name"),
    "formatted": (plain("either(view, f'{oldest(view)}' == 'rush')"), "reads a color's name"),
    "pattern": (plain("either(view, re.match('rush', oldest(view)))"), "needs the colors' names"),
    "type": (plain("either(view, type(oldest(view)) is str)"), "when the colors have names"),
    "set order": (plain("max(set(view.buffer), key=view.buffer.get)"), "order of a set"),
    "hash": (plain("min(view.buffer, key=hash)"), "uses hash"),
}


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize(("source", "cause"), REFUSED.values(), ids=list(REFUSED))
def test_a_policy_with_hidden_state_is_refused(source, cause):
    with pytest.raises(grbm_sim.InputError, match="hunt --periodic") as refusal:
        ratio_of(source, time_limit=20)
    assert cause in str(refusal.value)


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
