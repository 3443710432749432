"""The notation's counts in b and k, and its pools."""

import itertools
import math

import pytest

import grbm_sim
from tests.helpers import cli


def colors(text, buffer=0, servers=1):
    return " ".join(grbm_sim.sequence(text).colors(servers=servers, buffer=buffer))


@pytest.mark.parametrize(
    ("count", "items"),
    [
        ("b", 18),
        ("k", 3),
        ("(b + 1)", 19),
        ("(b/4)", 4),
        ("sqrt(b)", 4),
        ("(sqrt(b) * sqrt(b))", 18),  # which is 17.999999999999996
        ("log(b)", 4),
        ("log(0)", 0),
        ("(k - b)", 0),
        ("max(1, k - b)", 1),
        ("(floor(sqrt(b)) * k)", 12),
        ("b*k*2", 108),
        ("007", 7),
    ],
)
def test_a_count_is_rounded_down(count, items):
    assert colors(f"b*{count} k", buffer=18, servers=3) == "b " * items + "k"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(p*next(2, of=b) x)*2", "p0 p1 x p2 p0 x"),
        ("p*next(2, of=3, each=2) q*next(1, of=3) p*next(2, of=3)", "p0 p0 p1 p1 q0 p2 p0"),
        ("p*next(1, of=2)*3", "p0 p1 p0"),
        ("p*next(2, of=b - 3)", "p0 p0"),
        ("(n*new(b - 1) x)*2", "n0 n1 x n2 n3 x"),
        ("n*new(2, each=2)", "n0 n0 n1 n1"),
        ('((x "y z")*next(1, each=2) a)*3', "x x a y z y z a x x a"),
        ("(n*new(0) a*(b - 3))*999999999999999999 z", "z"),
    ],
)
def test_a_pool_goes_on_where_it_left_off(text, expected):
    assert colors(text, buffer=3) == expected


def test_each_run_starts_its_pools_afresh():
    family = grbm_sim.sequence("n*new(b)")
    assert [list(family.colors(buffer=b)) for b in (2, 1)] == [["n0", "n1"], ["n0"]]


def test_words_that_look_like_the_new_forms_are_still_colors():
    assert colors("new(b) next b k p[3] sqrt*2") == "new b next b k p[3] sqrt sqrt"
    assert colors('a*2 - 1 a*k "-1" a*k /home a*k,+1') == "a a - 1 a -1 a /home a +1"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a*x", "needs a count"),
        ("a*(c + 1)", "'c'"),
        ("a*(b + 1", "not closed"),
        ("a*sqr(b)", "sqrt"),
        ("a*sqrt(b, 2)", "one number"),
        ("a*(b / (k - 1))", "k=1"),
        ("a*('x')", "no number"),
        ("a*(__import__('os'))", "no function"),
        ("a*(b ** b)", "use only"),
        ("a*sqrt(b)/2", "whole count in brackets"),
        ("a*(b)+1", "whole count in brackets"),
        ("a*b - 1 x", "whole count in brackets"),
        ("(a*k -1)", "whole count in brackets"),
        pytest.param(f"a*(0x{'f' * 4000})", "too large", id="thousands of digits"),
        ("p*next(2)", "of="),
        ("p*new(2, of=3)", "each=R"),
        ("p1*new(2)", "digit"),
        ("(a b*2)*next(1)", "a pool is"),
        ("(a b)*new(1)", "next"),
        ("p*new(1) p*next(1, of=2)", "Rename"),
    ],
)
def test_a_wrong_count_is_refused_with_its_cause(text, cause):

    with pytest.raises(grbm_sim.InputError, match=cause):
        colors(text)


@pytest.mark.parametrize(("k", "b"), [(0, 0), (1, 1), (2, 8), (3, 17), (1, 64)])
def test_the_built_in_families_have_the_items_that_they_describe(k, b):
    m = max(1, math.isqrt(b))
    named = [f"c{number}" for number in range(300)]
    expected = {
        "paging-cycle:items=50": [named[i % (k + 1)] for i in range(50)],
        "against-oldest-first:times=3": [
            color for i in range(3 * m) for color in named[:m] + ["xy"[i % 2]] * (b + 1)
        ],
        "against-most-common:items=41": [
            *itertools.islice(itertools.chain(named[: max(0, b - 1)], "xxyy" * 11), 41)
        ],
        "ers-ladder:items=7": ["a"] * 7,
    }
    for spec, items in expected.items():
        assert cli("generate", spec, "-k", k, "-b", b).stdout.split() == items, spec


def test_a_sweep_sizes_a_family_for_each_buffer():
    rows = grbm_sim.sweep("n*new(b) x*k", {"buffer": [3, 9]}, policy="oldest-first", workers=0).rows
    assert [row["items"] for row in rows] == [4, 10]


@pytest.mark.parametrize(
    "text",
    ["x*b*2 - 1", "a*b*2 / 3", "a*sqrt(b)*2*3 +k", "c*new(b)*2 - 1", "a*b // 2", "a*b /sqrt(k)"],
)
def test_arithmetic_after_a_computed_count_is_refused(text):
    with pytest.raises(grbm_sim.InputError, match="put the whole count in brackets"):
        grbm_sim.sequence(text)


def test_signs_are_colors_after_plain_counts_and_in_quotes():
    assert list(grbm_sim.sequence('x*b a*2 - 1 y*b*2 "-"').colors(buffer=1)) == list("xaa-1yy-")
