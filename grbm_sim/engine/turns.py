"""The names of the five SimPy processes, and the order in which they act at one instant."""

from typing import Final

MOVES: Final = 0
REQUESTS: Final = 1
MARKINGS: Final = 2
TICKS: Final = 3
ARRIVALS: Final = 4

# One process runs at a time: the first of these that has work. So an operation is carried out as
# soon as it is ordered, and the next item comes only when the step is over. The names are plain
# integers because an enum's members are several times slower to look up in Python 3.11.
ORDER: Final = (MOVES, REQUESTS, MARKINGS, TICKS, ARRIVALS)
