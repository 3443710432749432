import pytest

from grbm_sim.proofs.automata import behavior, words


@pytest.fixture
def shorter_test(monkeypatch):
    """Shorten `ratio`'s test of a user's policy, for policies that pass it."""
    monkeypatch.setattr(behavior, "LONG_RUN", 1000)
    monkeypatch.setattr(behavior, "RENAMINGS", 15)
    monkeypatch.setattr(words, "_MOST_WORDS", 5)
