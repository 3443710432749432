"""The limits of `ratio` on time, states and memory, and its reports of progress."""

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import LimitError
from grbm_sim.common.progress import Progress

_INTERVAL = 0.1  # seconds between looks at the memory


class Budget:
    """Checks the limits whenever it is called, with the number of states so far if that is known.

    Raises `LimitError` past any limit. `stage` names the current work for the progress bar.
    """

    def __init__(self, seconds: float, states: int, megabytes: float, progress: Progress) -> None:
        import psutil

        self._process = psutil.Process()
        self._progress = progress
        self._countdown = Countdown(seconds)
        self._most_states = states
        self._megabytes = megabytes
        self._looked = 0.0
        self._bytes_before = self._process.memory_info().rss
        self.stage = ""
        self.states = 0

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return self._countdown.left

    def __call__(self, states: int | None = None) -> None:
        if states is not None:
            self.states = states
        if self.states > self._most_states:
            raise LimitError(f"it needs more than {self._most_states:,} states (--max-states).")
        now = self._countdown.elapsed
        if now > self._countdown.seconds:
            raise LimitError("it ran out of time (--time-limit).")
        if now - self._looked > _INTERVAL:
            self._looked = now
            self._progress(now, self._countdown.seconds, f"{self.stage}: {self.states:,} states")
            if self._process.memory_info().rss - self._bytes_before > self._megabytes * 2**20:
                raise LimitError(f"it needs more than {self._megabytes:,g} MB (--max-memory).")
