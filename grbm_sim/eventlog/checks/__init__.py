"""Checkers that watch a run through its events. They cannot import the algorithm."""
