"""Noticing draws from Python's or numpy's global random generator, which no run's seed decides."""

import random
import time
from collections.abc import Iterable

import attrs
import numpy as np

from grbm_sim.common.threads import has_other_threads

# Seconds of processor time. Waking a thread takes longer than this, and reading a clock less long.
_NO_WORK = 5e-6
_DREW = "drew from a global random generator"


def _states() -> tuple[object, ...]:
    _, key, *position = np.random.get_state()
    return random.getstate(), np.asarray(key).tobytes(), position


def _work_of_other_threads() -> float:
    """Return the processor time that the program has used so far outside this thread."""
    return time.process_time() - time.thread_time()


@attrs.define
class GlobalDraws:
    """A context manager. `seen` is true once some block under it has drawn such a number.

    All threads share those generators. So if another thread was at work during the block, a draw
    may be that thread's, and does not count. If `is_strict`, it counts all the same.
    """

    is_strict: bool = False
    seen: bool = False
    _states_before: tuple[object, ...] = ()
    _work_before: float = 0.0
    _had_other_threads: bool = False

    def __enter__(self) -> "GlobalDraws":
        self._had_other_threads = has_other_threads()
        self._work_before = _work_of_other_threads()
        self._states_before = _states()
        return self

    def __exit__(self, *_: object) -> None:
        if _states() != self._states_before and (self.is_strict or self._worked_alone()):
            self.seen = True

    def _worked_alone(self) -> bool:
        if not (self._had_other_threads or has_other_threads()):
            return True
        return _work_of_other_threads() - self._work_before < _NO_WORK


def global_draws_warning(who: str) -> str:
    return (
        f"{who} {_DREW}, so the seed does not decide this run, and it does not repeat itself. "
        "Draw from a parameter named rng, or in a class from self.rng."
    )


def blames_global_draws(warnings: Iterable[str], policy: str) -> bool:
    """Tell whether one of these warnings says that the policy of this label drew such a number."""
    return any(text.startswith(f"policy {policy} ") and _DREW in text for text in warnings)
