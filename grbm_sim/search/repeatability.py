"""The former place of `runner/repeatability.py`, until the growth search imports that."""

from grbm_sim.runner.repeatability import does_not_repeat as does_not_repeat
from grbm_sim.runner.repeatability import repeat_warnings as repeat_warnings
