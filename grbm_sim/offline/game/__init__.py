"""Inputs of any length over a few colors: the optimum of a cycle, and the best online policy."""
