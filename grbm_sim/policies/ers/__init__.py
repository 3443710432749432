"""The policy `ers`: the algorithm of Englert, Räcke and Stotz (FOCS 2019).

docs/background/algorithm.md explains it and its terms. Start with policy.py, which joins the two
parts: the base procedure (base.py) and the cost control procedure (activity.py and phases.py).
Section numbers are the paper's. Throughout, α is an integer, in the units of model/precision.py.
"""
