"""The checks of `run --check`: the problem's rules and the paper's claims, tested on a run.

They read only events, and may not import the algorithm, so that they do not share its faults.
checker.py is the entry point. docs/reference/checks.md lists the statements.
"""
