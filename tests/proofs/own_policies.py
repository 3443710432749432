"""Short ways to write a user's policy file, and to get its ratio."""

import textwrap
from pathlib import Path

import grbm_sim

HEAD = """\
import collections, dataclasses, enum, functools, heapq, itertools, math, operator, os, random, re
import json, logging, threading, time, typing
import attrs
import numpy as np
import grbm_sim
from grbm_sim import Policy, Rule

def oldest(view): return next(iter(view.buffer))
def largest(view): return max(view.buffer, key=view.buffer.get)
def either(view, odd): return largest(view) if odd else oldest(view)
"""


def ratio_of(source, **options):
    Path("mine.py").write_text(HEAD + textwrap.dedent(source))
    return grbm_sim.ratio(policy="mine.py::P", **{"buffer": 2, "block_cost": 2, **options})


def plain(expression, before=""):
    return f"{before}\ndef P(view): return {expression}"


def rule(*lines):
    return "class P(Rule):\n" + "".join(f"    {line}\n" for line in lines)
