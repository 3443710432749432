"""From a policy's automaton to its exact ratio.

A *witness*, which is a cycle of items, shows that the ratio is no lower. A *certificate*, which is
a table of numbers that satisfy some inequalities, shows that it is no higher.
"""
