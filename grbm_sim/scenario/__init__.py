"""Scenario files, names and specs, and the run that puts a simulation together."""
