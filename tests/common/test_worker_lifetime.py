"""A worker does not outlive the process that started it."""

import subprocess
import sys

# As on Windows, `getppid` goes on naming a parent that has died.
WORKER = """
import os, sys, time
from grbm_sim.common.workers import _set_up_worker
os.getppid = lambda: int(sys.argv[1])
_set_up_worker(os.getppid())
print("ready", flush=True)
print(input(), flush=True)
time.sleep(20)
"""


def test_a_worker_ends_with_its_parent_whatever_getppid_says():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with (
        subprocess.Popen([sys.executable, "-c", "input()"], **pipes) as parent,
        subprocess.Popen([sys.executable, "-c", WORKER, str(parent.pid)], **pipes) as worker,
    ):
        assert worker.stdout.readline() == "ready\n"
        worker.stdin.write("still here\n")
        assert worker.stdout.readline() == "still here\n"
        parent.kill()
        assert worker.wait() == 1
