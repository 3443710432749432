"""Ways to plant a fault in `ers`, and to see which statements it trips."""

import attrs
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.policies.ers.policy import Ers

SOURCE = "zipf:items=1500,colors=30"
OPTIONS = {"servers": 3, "buffer": 12, "policy": "ers:gamma=3,volume=3,jump=0.002"}
MANY_COLORS = {"source": "uniform:items=900,colors=90", "servers": 1, "buffer": 64, "policy": "ers"}

POLICIES = st.builds(
    "ers:gamma={},volume={},{}".format,
    st.sampled_from([0.3, 1, 3, 7, 15]),
    st.sampled_from([0.3, 1, 4, 300]),
    st.sampled_from(
        ["rounding=full", "rounding=simple", "jump=0.003", "beta=5,epsilon=0.1,jump=0.002"]
    ),
)


def failures(**changes):
    report = grbm_sim.run(**{"source": SOURCE} | OPTIONS | changes, check=True).checks[0]
    assert all(s.failed_at_step >= 1 and s.failure for s in report.failed)
    return {statement.name for statement in report.failed}


def misbuilt(monkeypatch, **wrong):
    """Make the policy run on other constants than the checkers are told."""
    start, constants = Ers._start, Ers.constants

    def start_wrongly(self):
        right = constants(self, self._machine.state.model)
        with monkeypatch.context() as patch:
            patch.setattr(Ers, "constants", lambda *_: attrs.evolve(right, **wrong))
            start(self)

    monkeypatch.setattr(Ers, "_start", start_wrongly)


def wrap(monkeypatch, owner, name, fault):
    """Replace a method by `fault`, which gets the right one as its first argument."""
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **named: fault(right, *args, **named))
