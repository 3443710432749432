"""What lets several threads of a program use the library at once."""

import contextlib
import threading
import warnings
from collections.abc import Callable, Iterator

# Some settings belong to the whole process: the warning filters, the size of a CSV field, and those
# of matplotlib and cloudpickle. We change one only under this lock, and then put it back. Two
# threads would otherwise each put back what the other had set.
SETTINGS_LOCK = threading.RLock()

_HELPER = "grbm_sim helper"


@contextlib.contextmanager
def warnings_ignored() -> Iterator[None]:
    with SETTINGS_LOCK, warnings.catch_warnings(action="ignore"):
        yield


def start_helper_thread(watch: Callable[[], None]) -> threading.Thread:
    """Start a thread that only watches, and runs none of a user's code."""
    thread = threading.Thread(target=watch, name=_HELPER, daemon=True)
    thread.start()
    return thread


def has_other_threads() -> bool:
    """Tell whether the program has a thread besides this one. Our helper threads do not count."""
    this = threading.current_thread()
    return any(thread is not this and thread.name != _HELPER for thread in threading.enumerate())
