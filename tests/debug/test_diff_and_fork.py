from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import ALL_POLICIES, cli, cli_json

SOURCE = "zipf:items=300,colors=20"
OPTIONS = {"servers": 3, "buffer": 12, "rate": 2, "move_time": 0.3}


def test_diff_finds_the_first_decision_and_where_the_gap_opened():
    source = "(p*200 c0 c1 c2 (x x y y)*10 p*200)"
    grbm_sim.run(source, buffer=4, block_cost=2, policy="most-common", log="a.jsonl")
    best = grbm_sim.optimum("a.jsonl", log="b.jsonl")
    found = cli_json("diff", "a.jsonl", "b.jsonl", status=1)
    assert 200 < found["step"] < 215
    for side in "ab":
        state = cli_json("replay", f"{side}.jsonl", "--at", found["step"])["state"]
        assert found[side]["state"] == state
    assert found["b"]["cost"] == best.upper < found["a"]["cost"]
    widest = max(found["stretches"], key=lambda s: s["cost_a"] - s["cost_b"])
    assert 200 < widest["first_step"] < widest["last_step"] < 250
    assert "first differ in step" in cli("diff", "a.jsonl", "b.jsonl").stdout


def test_diff_ignores_times_and_tells_other_items():
    grbm_sim.run("tour", log="a.jsonl")
    grbm_sim.run("tour", rate=1, log="b.jsonl")
    grbm_sim.run(
        "(blue red pink)", servers=2, buffer=3, policy="ers:gamma=7,volume=1", log="c.jsonl"
    )
    assert cli_json("diff", "a.jsonl", "b.jsonl")["identical"]
    other = grbm_sim.diff("a.jsonl", "c.jsonl")
    assert (other.step, other.warnings) == (3, ["the runs are not on the same items."])


@pytest.mark.parametrize("policy", ALL_POLICIES)
@pytest.mark.parametrize("at", [0, 150, 300])
def test_a_fork_with_nothing_changed_is_the_original(policy, at):
    original = grbm_sim.run(SOURCE, **OPTIONS, policy=policy, log="a.jsonl")
    assert grbm_sim.fork("a.jsonl", at, output="b.jsonl").fingerprint == original.fingerprint
    assert Path("a.jsonl").read_bytes() == Path("b.jsonl").read_bytes()


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 9},
        {"items": "uniform:items=50"},
        *({"policy": p} for p in ALL_POLICIES if p != "random-choice"),
    ],
    ids=str,
)
def test_a_fork_shares_the_past_and_replays_alone(change):
    grbm_sim.run(SOURCE, **OPTIONS, policy="random-choice", log="a.jsonl")
    forked = grbm_sim.fork("a.jsonl", 150, **change, output="b.jsonl")
    assert grbm_sim.diff("a.jsonl", "b.jsonl").step > 150
    Path("a.jsonl").unlink()
    replayed = grbm_sim.replay("b.jsonl", rerun=True)
    assert replayed.ok and replayed.figures() == forked.figures()
    assert forked.items == (200 if "items" in change else 300)
    assert forked.stats.get("rescues", 0) == 0


def test_forks_of_forks():
    grbm_sim.run(SOURCE, **OPTIONS, policy="oldest-first", log="0.jsonl")
    changes = [(100, {"policy": "ers:gamma=3,volume=1"}), (150, {"seed": 1}), (200, {"seed": 2})]
    changes += [(180, {"items": "a*9"}), (100, {"seed": 3}), (50, {}), (120, {"policy": "guarded"})]
    for number, (at, change) in enumerate(changes, 1):
        grbm_sim.fork(f"{number - 1}.jsonl", at, **change, output=f"{number}.jsonl")
        assert grbm_sim.replay(f"{number}.jsonl", rerun=True).ok
    with pytest.raises(grbm_sim.InputError, match="another policy's"):
        grbm_sim.fork("3.jsonl", 50, seed=5)
    debugger = grbm_sim.Debugger("3.jsonl")
    debugger.execute("goto 250")
    assert debugger.execute("color c0")[-1].startswith("phase")


def test_a_policy_can_take_over_from_the_optimum():
    grbm_sim.optimum("tour", log="best.jsonl")
    forked = cli_json("fork", "best.jsonl", "--at", 20, "--policy", "ers")
    assert grbm_sim.diff("best.jsonl", forked["log"]).step > 20


def test_a_users_policy_is_named_again_and_must_still_do_what_it_did():
    Path("m.py").write_text("def f(view):\n    return min(view.buffer)\n")
    original = grbm_sim.run(SOURCE, **OPTIONS, policy="m.py::f", log="a.jsonl")
    assert grbm_sim.fork("a.jsonl", 99, policy="m.py::f").fingerprint == original.fingerprint
    Path("m.py").write_text("def f(view):\n    return max(view.buffer)\n")
    with pytest.raises(grbm_sim.InputError, match="no longer does what the log has"):
        grbm_sim.fork("a.jsonl", 99, policy="m.py::f")


class Weighted(grbm_sim.Rule):
    def __init__(self, w=0):
        self.w = w

    def choose(self, view):
        return max(view.buffer, key=lambda color: self.w * view.buffer[color])


def has_takeover(result):
    return any(e.event == "fork" and e["new_policy"] for e in grbm_sim.read_events(result.log))


def test_a_log_without_a_users_own_parameters_goes_on_with_the_same_policy(monkeypatch):
    with monkeypatch.context() as older_release:
        older_release.setattr("grbm_sim.policies.description._own_parameters_of", lambda _: {})
        original = grbm_sim.run(SOURCE, buffer=4, policy=Weighted(w=5), log=True)
    assert original.policy == "Weighted"
    forked = grbm_sim.fork(original.log, 100, policy=Weighted(w=5), output=True)
    assert forked.fingerprint == original.fingerprint and not has_takeover(forked)


@pytest.mark.parametrize(("logged", "given"), [(5, 5), (0, 5), (5, 0)])
def test_another_value_of_a_users_own_parameter_takes_over(logged, given):
    log = grbm_sim.run(SOURCE, buffer=4, policy=Weighted(w=logged), log=True).log
    forked = grbm_sim.fork(log, 100, policy=Weighted(w=given), output=True)
    assert has_takeover(forked) == (logged != given)
