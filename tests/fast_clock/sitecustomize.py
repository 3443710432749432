"""Makes every time limit pass twenty times as fast, as it would seem on a very slow machine.

Python runs this file at its start if this folder is in PYTHONPATH, as under `make test-fast-clock`.
So it acts in subprocesses and in workers too. No test's result may change under it.
"""

import time
from types import SimpleNamespace

from grbm_sim.common import countdown

SPEED = 20

countdown.time = SimpleNamespace(monotonic=lambda: SPEED * time.monotonic())
