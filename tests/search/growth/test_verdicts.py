"""What `hunt --growth` says of a trend, and that its table and its figure agree with that."""

import attrs
import pytest

import grbm_sim
from grbm_sim.search.growth.result import Growth, Size, find_start_of_rise
from tests.search.growth import weak_rules
from tests.search.growth.helpers import CLOGGED, only_measure, printed

RARE = "(p*next(sqrt(b), of=sqrt(b)) q*next(1, of=2, each=b + 1))*128"
SIEVE = "oldest-first:evict=sieve"


def words_for(policy, family, *flags):
    return printed("--policy", policy, "--from", family, "--evaluations", 0, *flags)


def with_late_ratios(ratios):
    blank = dict.fromkeys(field.alias for field in attrs.fields(Growth))
    sizes = [Size(16 * 4**i, 0, 0, 0, 1, {}, late_ratio=ratio) for i, ratio in enumerate(ratios)]
    return Growth(**blank | {"sizes": sizes, "repeats": True, "grow": "b"})


@pytest.mark.parametrize(
    ("ratios", "trend", "rises_from"),
    [
        ([2, 4.2, 8], "about √b", 16),
        ([4, 15, 64, 250], "about b", 16),
        ([2, 30, 500], "faster than b", 16),
        ([2, 2.1, 2], None, None),
        ([1.33, 3, 2.5], None, None),
        ([2, 4, 8, 2.2], None, None),
        ([2, 2, 8], None, 64),
        ([0.25, 1, 4], None, 64),
        ([2, 4, None], None, None),
        ([2, 4], None, None),
    ],
)
def test_a_trend_is_named_only_if_all_sizes_agree(ratios, trend, rises_from):
    growth = with_late_ratios(ratios)
    assert (growth.trend, find_start_of_rise(growth)) == (trend, rises_from)


def test_the_words_claim_what_was_shown():
    growing = words_for("oldest-first", RARE)
    assert "about √b: measured" in growing and "proven lower bound" in growing
    flat = words_for("oldest-first", CLOGGED)
    assert "no growth found in 1 family, which proves nothing" in flat and "constant" not in flat
    mean = words_for("random-choice", "(x y z)*b")
    assert "95% interval" in mean and "10 seeds" in mean and "proven" not in mean


def test_a_run_that_is_optimal_at_every_size_has_no_trend():
    family = "x*(8*b) n*new(b) y*b"
    found = only_measure("oldest-first", family)
    assert [(size.ratio, size.late_ratio) for size in found.sizes] == [(1, 1)] * 3
    assert found.trend is None and "no growth found" in words_for("oldest-first", family)


def test_a_ratio_that_rises_and_falls_has_no_trend():
    family = "x*(8*b) n*new(max(40 - b/2, b/40)) m*new(4, each=b + 1)"
    assert "no growth found" in words_for("oldest-first", family)


@pytest.mark.parametrize("family", ["x*(b*b)", "x*(4*b*b)", "(x*(b*b) y*(b*b))*4"])
def test_a_cost_that_is_paid_once_names_no_trend(family):
    found = only_measure(weak_rules.WarmUp, family)
    assert found.ratio > 5 * found.sizes[0].ratio and found.trend is None


def test_a_longer_run_shows_that_a_slow_start_ends():
    found = only_measure(weak_rules.WarmUp, "x*(b*b)")
    assert found.sizes[-1].late_cost > 100 and found.sizes[-1].late_against == 0
    assert found.longer.items == 8 * 256**2 and found.longer.late_cost == 0


def test_a_ratio_that_rises_with_the_length_is_named_with_how_far_that_was_measured():
    family = "n*new(1, each=2*b + 2) (p*next(k, of=k, each=b + 1))*b"
    flags = ("-k", 8, "--block-cost", 2)
    words = words_for(SIEVE, family, *flags)
    assert "rises with the length: measured at b = 16 up to 17,442 items" in words
    assert "a schedule stays at 9" in words and "unknown" not in words

    found = only_measure(SIEVE, family, servers=8, block_cost=2)
    run = grbm_sim.run(f"{family}*8", policy=SIEVE, servers=8, buffer=16, block_cost=2)
    assert (found.longer.items, found.longer.cost) == (run.items, run.cost)
    assert found.as_dict()["trend"] == "rises with the length"


def test_a_schedule_that_pays_seldom_is_not_taken_for_one_that_has_stopped():
    words = words_for("most-common", "n*new(b) (x x y y)*(b/4)")
    assert "the run is too short" in words and "rises with the length" not in words


def test_a_trend_that_only_the_late_ratio_shows_is_explained_and_drawn():
    short = "n*new(b - 1) (x x y y)*(2*b*sqrt(b))"
    words = words_for("most-common", short)
    assert "about b: measured" in words and "the ratio itself does not show this" in words
    found = only_measure("most-common", short)
    lines = found.chart().series()
    assert [point.y for point in lines["most-common"]] == [size.ratio for size in found.sizes]
    assert [point.y for point in lines["its late ratio"]] == [s.late_ratio for s in found.sizes]


def test_a_trend_that_both_ratios_show_needs_no_remark():
    assert "does not show" not in words_for("oldest-first", RARE)
    assert len(only_measure("oldest-first", RARE).chart().series()) == 1
