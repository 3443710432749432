"""Noticing draws from Python's or numpy's global random generator, which no run's seed decides."""

import random

import attrs
import numpy as np


def _states() -> tuple[object, ...]:
    _, key, *position = np.random.get_state()
    return random.getstate(), np.asarray(key).tobytes(), position


@attrs.define
class GlobalDraws:
    """A context manager. `seen` is true once some block under it has drawn such a number."""

    seen: bool = False
    _before: tuple[object, ...] = ()

    def __enter__(self) -> "GlobalDraws":
        self._before = _states()
        return self

    def __exit__(self, *_: object) -> None:
        if _states() != self._before:
            self.seen = True


def global_draws_warning(who: str) -> str:
    return (
        f"{who} drew from a global random generator, so the seed does not decide this run, and it "
        "does not repeat itself. Draw from a parameter named rng, or in a class from self.rng."
    )
