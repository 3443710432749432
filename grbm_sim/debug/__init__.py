"""Stepping through logs, and why, diff, fork, hunt and shrink."""
