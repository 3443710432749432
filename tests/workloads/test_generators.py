import itertools
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.workloads.notation import spell
from tests.helpers import cli, events_of


def text_of(workload, seed=0):
    return "".join(workload.colors(seed))


@pytest.mark.parametrize(
    ("notation", "expected"),
    [
        ("(a b)*2 c*3", "ababccc"),
        ("((a b)*2 c)*2", "ababcababc"),
        ("a, b,c", "abc"),
        ("a*0 b * 2", "bb"),
        ('"x (1)"*2 "say ""hi"""', 'x (1)x (1)say "hi"'),
        ("(a*0)*999999999999999999 b", "b"),
    ],
)
def test_notation(notation, expected):
    assert text_of(grbm_sim.sequence(notation)) == expected


def test_notation_is_expanded_lazily():
    colors = grbm_sim.sequence("((a b)*999999999999)*999999999999").colors()
    assert list(itertools.islice(colors, 3)) == ["a", "b", "a"]


@pytest.mark.parametrize(
    ("notation", "complaint"),
    [
        ("(a b", r"character 1: this \( is not closed"),
        ("a)", "character 2: this . closes nothing"),
        ("a*x", "needs a count"),
        ("a*2.5", "needs a count"),
        ("*3", "nothing before it"),
        ('"a', "quote is not closed"),
        ("(" * 40, "limit of 32"),
    ],
)
def test_bad_notation(notation, complaint):
    with pytest.raises(grbm_sim.InputError, match=complaint):
        grbm_sim.sequence(notation)


@given(st.lists(st.text('ab (*",\n', min_size=1).map(str.strip).filter(bool), max_size=10))
def test_any_colors_can_be_spelled(colors):
    assert list(grbm_sim.sequence(spell(colors)).colors()) == colors


@pytest.mark.parametrize("name", ["uniform", "zipf", "bursts", "drift", "markov"])
def test_a_spec_and_a_function_give_the_same_seeded_items(name):
    workload = getattr(grbm_sim, name)(items=1500, colors=7)
    printed = cli("generate", f"{name}:items=1.5e3,colors=7", "--seed", 5).stdout.split()
    assert printed == list(workload.colors(seed=5)) != list(workload.colors(seed=6))
    assert (len(printed), len(set(printed))) == (1500, 7)
    assert list(getattr(grbm_sim, name)(items=9, colors=7).colors(5)) == printed[:9]


def test_the_distributions():
    shares = Counter(grbm_sim.zipf(30_000, 3).colors())
    assert [shares[f"c{i}"] / 30_000 for i in range(3)] == pytest.approx(
        [6 / 11, 3 / 11, 2 / 11], abs=0.01
    )
    bursts = len(list(itertools.groupby(grbm_sim.bursts(30_000, 1000, length=5).colors())))
    assert 30_000 / bursts == pytest.approx(5, rel=0.05)
    pairs = Counter(a == b for a, b in itertools.pairwise(grbm_sim.markov(30_000, 4, 0.8).colors()))
    assert pairs[True] / 30_000 == pytest.approx(0.8, abs=0.01)
    hot = list(grbm_sim.drift(300, 50, hot=2, share=1, every=100).colors())
    assert (set(hot[:100]), set(hot[200:])) == ({"c0", "c1"}, {"c2", "c3"})


def test_a_markov_matrix():
    assert (
        cli("generate", "markov:items=4,matrix=[[0;1;0];[0;0;1];[1;0;0]]").stdout
        == "c0\nc1\nc2\nc0\n"
    )
    assert "row 2 of matrix" in cli("generate", "markov:matrix=[[0;1];[1;1]]").stderr


def test_combinators():
    assert text_of(grbm_sim.concat(["a b", ["c"], grbm_sim.repeat("d e", 2)])) == "abcdede"
    assert text_of(grbm_sim.interleave(["a*3", "b", "c*2"])) == "abcaca"
    mixed = text_of(grbm_sim.interleave(["a*50", "b*50"], random=True))
    assert sorted(mixed) == sorted("ab" * 50) and "aa" in mixed[:30] and "bb" in mixed[:30]
    twice = list(grbm_sim.repeat(grbm_sim.uniform(20)).colors())
    assert twice[:20] != twice[20:]
    spec = (
        "concat:parts=[x*2;repeat:part=[interleave:parts=[(a b);uniform:items=1,colors=1]],times=2]"
    )
    assert cli("generate", spec).stdout.split() == ["x", "x", *["a", "c0", "b"] * 2]


def test_an_adaptive_adversary_never_hits_and_replays_without_its_script():
    events, result = events_of(
        "no-server:items=300", servers=3, buffer=2, policy="guarded", log="a.jsonl"
    )
    assert result.hits == 0
    assert grbm_sim.replay("a.jsonl", rerun=True).ok
    generated = cli("generate", "no-server:items=300", "-k", 3, "-b", 2, "--policy", "guarded")
    assert generated.stdout.split() == [event.color for event in events if event.event == "arrival"]
    assert "adaptive" in generated.stderr
