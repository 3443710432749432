"""Searching for bad inputs, and making them small: `hunt` and `shrink`."""
