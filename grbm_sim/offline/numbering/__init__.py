"""Turning an input's colors into numbers, which the compiled loops work on."""
