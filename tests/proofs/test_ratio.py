import itertools
import json
from fractions import Fraction
from pathlib import Path

import attrs
import pytest

import grbm_sim
from grbm_sim.engine.machine import Machine
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.offline.game.holdings import lap_optimum
from grbm_sim.policies.rules.most_common import MostCommon
from grbm_sim.proofs import prover
from tests.helpers import cli, cli_json
from tests.shared import slow_if

SMALL = ("--policy", "oldest-first", "-b", 2, "--block-cost", 2)


def further_laps(found, laps=24):
    """Return the ratio of further laps, by real runs and the exact optimum."""
    model = {key: getattr(found, key) for key in ("servers", "buffer", "block_cost")}
    inputs = [found.prefix + found.cycle * n for n in (laps, 2 * laps)]
    costs = [grbm_sim.run(colors, policy=found.policy, **model).cost for colors in inputs]
    optima = [grbm_sim.optimum(colors, **model) for colors in inputs]
    assert all(optimum.exact for optimum in optima)
    return Fraction(costs[1] - costs[0], optima[1].upper - optima[0].upper)


@pytest.mark.parametrize("case", slow_if("ratio", lambda case: case["buffer"] > 3))
def test_the_known_ratios(case):
    found = grbm_sim.ratio(**{k: v for k, v in case.items() if k not in ("fraction", "states")})
    assert (found.fraction, found.exact) == (case["fraction"], True)
    assert found.states <= case["states"]


@pytest.mark.parametrize(
    "case", slow_if("best_ratio", lambda case: case["buffer"] + case["servers"] > 2)
)
def test_the_known_best_ratios_and_the_policy_that_has_them(case):
    model = {key: case[key] for key in ("servers", "buffer", "block_cost")}
    best = grbm_sim.ratio(best=True, colors=case["colors"], **model)
    played = grbm_sim.ratio(policy=f"best:colors={case['colors']}", **model)
    assert (best.fraction, played.fraction) == (case["fraction"],) * 2
    assert best.exact and played.exact


@pytest.mark.parametrize(
    ("policy", "servers", "buffer", "block_cost"),
    [
        ("oldest-first:evict=fifo", 2, 1, 1),
        ("most-common:admit=true", 1, 2, 2),
        ("most-common:lazy=true", 1, 2, 1),
        ("round-robin", 1, 2, 2),
        ("bounded-waste", 0, 2, 2),
        ("least-recent", 0, 0, 1),
    ],
)
def test_the_witness_attains_the_ratio(policy, servers, buffer, block_cost):
    found = grbm_sim.ratio(policy=policy, servers=servers, buffer=buffer, block_cost=block_cost)
    assert found.exact and further_laps(found, 6) == Fraction(found.fraction)


@pytest.mark.parametrize("servers", [1, 2, 3, 4])
def test_paging_has_ratio_k(servers):
    model = {"servers": servers, "buffer": 0, "block_cost": 2}
    assert grbm_sim.ratio(policy="oldest-first", **model).ratio == servers
    assert grbm_sim.ratio(best=True, colors=servers + 1, **model).ratio == servers


@pytest.mark.parametrize(("servers", "block_cost"), [(0, 2), (1, 2)])
def test_no_short_cycle_beats_the_ratio_and_one_attains_it(servers, block_cost):
    model, worst = Model(servers, 1, block_cost), 0
    for cycle in (["a", *c] for n in range(1, 6) for c in itertools.product("abc", repeat=n)):
        if optimum := lap_optimum(cycle, model):
            a, b = (Machine(State(model), MostCommon(), 0).play(cycle * n) for n in (6, 12))
            worst = max(worst, Fraction(b - a, 6) / optimum)
    found = grbm_sim.ratio(policy="most-common", colors=3, **attrs.asdict(model))
    assert Fraction(found.fraction) == worst


def test_the_command_saves_a_scenario_and_a_certificate():
    found = cli_json("ratio", *SMALL, "-o", "worst.toml", "--certificate", "proof.json.gz")
    assert (found["ratio"], found["fraction"], found["states"]) == (2.5, "5/2", 91)
    assert 2.4 < cli_json("run", "worst.toml")["expectations"][0]["values"]["ratio"] <= 2.5
    again = cli_json("ratio", "--verify", "proof.json.gz")
    assert again == found | {"output": None}
    assert cli("ratio", *SMALL, "--certificate", "proof.json.gz").exit_code == 2


def test_the_game_is_saved_as_what_its_two_sides_play():
    cli_json("ratio", "--best", "--colors", 3, "-b", 1, "--block-cost", 2, "-o", "game.toml")
    ratio = cli_json("run", "game.toml")["expectations"][0]["values"]["ratio"]
    assert ratio == pytest.approx(9 / 5, abs=0.03)


def lower_the_highest(proof):
    max(proof["potential"], key=lambda entry: entry[2])[2] -= 1


def make_all_free(proof):
    for transition in itertools.chain(*proof["transitions"]):
        transition[0] = 0


def nudge(table, row, column, by):
    def damage(proof):
        proof[table][row][column] += by

    return damage


POLICY_DAMAGE = [
    (lower_the_highest, "too low"),
    (lambda proof: proof["potential"].pop(), "leaves out"),
    (lambda proof: proof["potential"].clear(), "include the start"),
    (nudge("potential", 5, 2, 0.5), "whole numbers"),
    (lambda proof: proof.update(fraction="12/5"), "too low"),
    (lambda proof: proof.update(fraction="3"), ""),
    (lambda proof: proof.update(fraction="1e9999999"), "written like"),
    (lambda proof: proof.update(fraction="0"), "below 1"),
    (lambda proof: proof["transitions"][1][0][2].append(0), "keep"),
    (lambda proof: proof["transitions"][1].pop(), "a transition for each"),
    (lambda proof: proof.update(buffer=3), ""),
    (lambda proof: proof.update(block_cost=1), ""),
    (lambda proof: proof.update(policy="most-common"), "not that of policy"),
    (make_all_free, "does not attain"),
    (lambda proof: proof["cycle"].pop(), "does not attain"),
    (lambda proof: proof.update(cycle=[]), "witness"),
    (lambda proof: proof.update(lap_cost="x"), "witness"),
    (lambda proof: proof.pop("known"), "malformed"),
    (lambda proof: proof.update(servers=-1), "malformed"),
    (lambda proof: proof.update(version=2), "version"),
]
GAME_DAMAGE = [
    (lambda proof: proof.update(fraction="7/4"), "potential"),
    (lambda proof: proof.update(fraction="2"), "potential"),
    (nudge("upper", 3, 4, -1), "upper potential"),
    (lambda proof: proof.update(lower=[[0] * len(row) for row in proof["lower"]]), "too high"),
    (nudge("lower", 3, 4, -99), "acting early"),
    (nudge("work_functions", 3, 4, 1), "work function is wrong"),
    (nudge("successor", 0, 0, 1), "work function is wrong"),
    (nudge("upper", 0, 0, 0.5), "malformed"),
    (lambda proof: proof["holdings"].pop(), "size"),
    (lambda proof: proof.update(colors=4), "size"),
    (nudge("work_functions", 0, 0, 1), "start"),
    (nudge("successor", 0, 0, -99), "does not exist"),
    (nudge("holdings", 1, 0, 0.5), "breaks the model"),
    (lambda proof: proof.update(buffer=0), "breaks the model"),
]


@pytest.mark.parametrize(
    ("what", "damages"),
    [(SMALL, POLICY_DAMAGE), (("--best", "--colors", 3, "-b", 1, "--block-cost", 2), GAME_DAMAGE)],
)
def test_a_damaged_certificate_is_rejected(what, damages):
    found = cli_json("ratio", *what, "--certificate", "proof.json")
    assert cli_json("ratio", "--verify", "proof.json") == found
    text = Path("proof.json").read_text()
    for damage, flaw in damages:
        damage(proof := json.loads(text))
        Path("damaged.json").write_text(json.dumps(proof))
        result = cli("ratio", "--verify", "damaged.json")
        assert (result.exit_code, result.stdout) == (1, ""), flaw
        assert flaw in result.stderr
    Path("damaged.json").write_text(text[:-20])
    assert cli("ratio", "--verify", "damaged.json").exit_code == 1


def test_the_two_bounds_must_speak_of_one_automaton():
    """This file has the transitions of oldest-first, but says that no state knows a color.

    Its potential and its witness then both fit the ratio 1, where the true one is 3.
    """
    result = cli("ratio", "--verify", Path(__file__).with_name("two_automata.json"))
    assert result.exit_code == 1 and "proves nothing" in result.stderr


def verify_with(witness, *arguments):
    """A whole ratio's potential serves for any higher one, so only the witness can refute that."""
    proof = json.loads(Path("p.json").read_text()) | witness
    for entry in proof["potential"]:
        entry[2] *= Fraction(witness["fraction"]).denominator
    Path("false.json").write_text(json.dumps(proof))
    return cli("ratio", "--verify", "false.json", *arguments)


def test_a_witness_may_not_use_more_colors_than_the_claim():
    found = cli_json("ratio", *SMALL)
    assert cli_json("ratio", *SMALL, "--colors", 3, "--certificate", "p.json")["fraction"] == "2"
    witness = {
        key: found[key] for key in ("fraction", "prefix", "cycle", "lap_cost", "lap_optimum")
    }
    result = verify_with(witness)
    assert result.exit_code == 1 and "more than 3 colors" in result.stderr


SLOW_START = """
import grbm_sim
class P(grbm_sim.Policy):
    def start(self): self.blocks = 30
    def overflow(self):
        (color,) = self.view.buffer
        self.block(color) if self.blocks else self.move(color, 0)
        self.blocks = max(0, self.blocks - 1)
    def __memory__(self): return self.blocks
"""


def test_a_witness_must_keep_its_costs_for_ever(shorter_test):
    """This policy pays twice the optimum for 15 laps, and no more than it after that."""
    Path("slow.py").write_text(SLOW_START)
    policy = ("--policy", "slow.py::P")
    found = cli_json("ratio", *policy, "-b", 0, "--block-cost", 2, "--certificate", "p.json")
    witness = {"fraction": "2", "prefix": [], "cycle": ["a", "b"], "lap_cost": 4, "lap_optimum": 2}
    result = verify_with(witness, *policy)
    assert (found["fraction"], result.exit_code) == ("1", 1) and "does not attain" in result.stderr


def test_a_certificate_never_names_code(shorter_test):
    Path("mine.py").write_text("def choose(view): return next(iter(view.buffer))")
    policy = ("--policy", "mine.py::choose")
    cli_json("ratio", *policy, "-b", 1, "--certificate", "proof.json")
    assert "never trusted" in cli("ratio", "--verify", "proof.json").stderr
    assert cli_json("ratio", "--verify", "proof.json", *policy)["exact"]


def test_a_fault_in_the_search_gives_no_answer(monkeypatch):
    search = prover.worst_cycles

    def faulty(*arguments):
        worst = search(*arguments)
        worst.potential[worst.potential.argmax()] -= 1
        return worst

    monkeypatch.setattr(prover, "worst_cycles", faulty)
    result = cli("ratio", *SMALL)
    assert (result.exit_code, result.stdout) == (1, "")


def test_past_a_limit_a_policy_gets_a_lower_bound_with_a_witness(ticks):
    found = grbm_sim.ratio(
        policy="oldest-first", buffer=2, block_cost=2, max_states=50, time_limit=2, output="w.toml"
    )
    assert not found.exact and "--max-states" in found.stopped
    assert 1 < further_laps(found) == Fraction(found.fraction) <= Fraction(5, 2)
    assert grbm_sim.run("w.toml").ok


@pytest.mark.parametrize(
    ("limit", "cause"),
    [(("--time-limit", 0), "time"), (("--max-memory", 1), "MB"), (("--max-states", 400), "states")],
)
def test_past_a_limit_the_game_is_not_exact(limit, cause, ticks):
    found = cli_json("ratio", "--best", "--colors", 4, "-b", 4, *limit, "--certificate", "c.json")
    assert not found["exact"] and cause in found["stopped"] and not Path("c.json").exists()
    assert found["ratio"] > 1 or cause == "time"


def test_a_slow_stage_of_ours_is_not_called_a_loop_and_still_gets_a_bound(time_is_up, monkeypatch):
    def let_time_run_out(*_):
        monkeypatch.setattr(prover.Budget, "__call__", staticmethod(id))  # which stops nothing
        time_is_up.touch()

    monkeypatch.setattr(prover.Budget, "__call__", let_time_run_out)
    found = grbm_sim.ratio(policy="most-common", buffer=7, time_limit=0)
    assert found.stopped == "it ran out of time (--time-limit)." and found.ratio > 1


def test_the_lower_bound_knows_how_to_clog_a_buffer(ticks):
    assert grbm_sim.ratio(policy="most-common", buffer=5, time_limit=0).fraction == "6"


def test_ctrl_c_gives_a_lower_bound(ticks):
    def interrupt(done, total, status):
        if "states" in status:
            raise KeyboardInterrupt

    found = grbm_sim.ratio(policy="oldest-first", buffer=7, progress=interrupt)
    assert found.interrupted and not found.exact and found.ratio > 1


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ((), "--policy"),
        (("--best", "--policy", "most-common", "--colors", 3), "either"),
        (("--best",), "--colors"),
        (("--policy", "most-common", "-k", 2, "--colors", 2), "at least 3 colors"),
        (("--policy", "best:colors=3", "-b", 1, "--colors", 4), "one more"),
        (("--verify", "proof.json", "-b", 2), "takes all from the certificate"),
        (("--verify", "absent.json"), "absent.json"),
        ((*SMALL, "-o", "x.toml", "--certificate", "x.toml"), "a file each"),
    ],
)
def test_bad_input_names_its_cure(arguments, cure):
    result = cli("ratio", *arguments)
    assert (result.exit_code, cure in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize("search", [grbm_sim.ratio, grbm_sim.hunt])
@pytest.mark.parametrize(
    "option",
    [
        {"parallel": True},
        {"max_wait": 0},
        {"idle_after": 1},
        {"max_wait_steps": 0},
        {"service_time": 1},
        {"service_column": "s"},
        {"move_times": {"a": 1}},
    ],
)
def test_a_timing_option_is_refused_and_not_ignored(search, option):
    with pytest.raises(grbm_sim.InputError, match=f"takes no {min(option)}"):
        search(policy="oldest-first", buffer=1, **option)
