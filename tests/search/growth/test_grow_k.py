"""`hunt --growth --grow k`, which is the same search with the number of servers as its size."""

from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json
from tests.search.growth.helpers import hunt, only_measure, printed

LOOP = "(p*next(k + 1, of=k + 1))*(4*k)"
PAGING = {"grow": "k", "block_cost": 2}


@pytest.mark.parametrize("block_cost", [1, 2])
def test_with_no_buffer_the_ratios_are_exact(block_cost):
    family = "n*new(3) (p*next(k - 1, of=k + 2) q*next(2, of=3, each=2) x)*k"
    found = only_measure("oldest-first", family, grow="k", block_cost=block_cost)
    assert [(size.servers, size.buffer) for size in found.sizes] == [(4, 0), (16, 0), (64, 0)]
    assert found.against == "the optimum"
    assert any("--block-cost 2" in warning for warning in found.warnings) == (block_cost == 1)
    for size in found.sizes:
        model = {"servers": size.servers, "buffer": 0, "block_cost": block_cost}
        optimum = grbm_sim.optimum(family, **model)
        assert optimum.exact and size.against == optimum.upper
        assert size.cost == grbm_sim.run(family, policy="oldest-first", **model).cost


def test_the_words_and_the_figure_speak_of_k():
    flags = ("--grow", "k", "--block-cost", 2, "--policy", "oldest-first", "--evaluations", 0)
    words = printed(*flags, "--from", LOOP, "-o", "loop.toml", "--plot", "loop.html")
    assert "(b=0, block cost 2, seed 0)" in words and "k items cost the optimum" in words
    assert "each is exact" in words and "about k: measured" in words and "any -k" in words
    assert "number of servers, k" in Path("loop.html").read_text()
    chart = only_measure("oldest-first", LOOP, **PAGING).chart()
    assert [point.x for point in chart.points] == [4, 16, 64]


def test_the_saved_scenario_proves_the_table_and_runs_at_any_k():
    flags = ("hunt", "--growth", "--grow", "k", "--workers", 0)
    found = cli_json(*flags, "--policy", "oldest-first", "--evaluations", 4, "-o", "trap.toml")
    assert found["ratio"] > 25 and found["grow"] == "k"
    for size in found["sizes"]:
        run = cli_json("run", "trap.toml", "-k", size["servers"], "--no-log", "--time-limit", 0)
        assert (run["items"], run["cost"]) == (size["items"], size["cost"])
    assert cli("run", "trap.toml", "-k", 16, "--policy", "oldest-first:evict=random").exit_code == 1
    assert cli("run", "trap.toml", "-k", 5, "--no-log").exit_code == 0
    again = cli_json(*flags, "--from", "trap.toml", "--evaluations", 0)
    assert again["sizes"] == found["sizes"]


def test_a_buffer_stays_fixed_and_servers_add_a_size():
    found = hunt("oldest-first", buffer=3, servers=7, **PAGING)
    assert [(size.servers, size.buffer) for size in found.sizes] == [(k, 3) for k in (4, 7, 16, 64)]
    assert found.against == "a schedule" and found.ratio > 25


def test_a_scenario_brings_its_buffer():
    Path("mine.toml").write_text(f'buffer = 2\n[workload]\nsequence = "{LOOP}"')
    assert only_measure("oldest-first", "mine.toml", **PAGING).buffer == 2
    assert only_measure("oldest-first", "mine.toml", buffer=0, **PAGING).buffer == 0


def test_a_rival_takes_the_place_of_the_optimum():
    rival = "oldest-first:evict=lirs"
    size = only_measure("oldest-first", LOOP, against=rival, **PAGING).sizes[1]
    assert size.against == grbm_sim.run(LOOP, servers=16, buffer=0, policy=rival).cost


def test_the_search_goes_on_from_a_users_family():
    weak = "(p*next(2*k, of=2*k))*(4*k)"
    assert only_measure("oldest-first", weak, **PAGING).ratio < 3
    assert hunt("oldest-first", evaluations=60, start=weak, **PAGING).ratio > 40


def test_sieve_misses_nearly_every_item_of_a_loop_that_fits():
    family = "n*new(3, each=2) (r*next(k, of=k))*100"
    found = only_measure("oldest-first:evict=sieve", family, **PAGING)
    assert (found.sizes[1].cost, found.sizes[1].against) == (1603, 19)
    assert found.trend == "rises with the length"


def test_a_crash_is_saved_at_its_k():
    Path("bad.py").write_text(
        "def choose(view):\n    assert view.model.servers < 20\n    return next(iter(view.buffer))"
    )
    found = hunt("bad.py::choose", output="crash.toml", **PAGING)
    assert found.servers >= 20 and found.buffer == 0 and found.repeats
    assert grbm_sim.run("crash.toml").error == found.error


def test_a_buffer_of_0_points_to_grow_k():
    found = only_measure("oldest-first", "(x y)*(b + 1)", buffer=0)
    assert "--grow k" in found.warnings[0]
    assert not only_measure("oldest-first", "(x y)*(b + 1)").warnings


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--grow", "k"), "only --growth"),
        (("--growth", "--grow", "servers"), "k for the servers"),
        (("--growth", "--grow", "k", "-k", 2000), "k of at most 1,024"),
        (("--growth", "--grow", "k", "--from", "x*(k/8)", "--evaluations", 0), "no items at k = 4"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    result = cli("hunt", *arguments)
    assert result.exit_code == 2 and cause in " ".join(result.stderr.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "least"),
    {
        "lru": 50,
        "arc": 50,
        "s3fifo": 50,
        "lirs": 40,
        "lfu": 200,
        "random": 10,
        "marking": 4,
    }.items(),
)
def test_known_growth_is_found(order, least):
    assert hunt(f"oldest-first:evict={order}", evaluations=400, **PAGING).ratio >= least


@pytest.mark.slow
def test_that_sieve_has_no_ratio_is_found():
    found = hunt("oldest-first:evict=sieve", evaluations=400, **PAGING)
    assert found.trend == "rises with the length"
