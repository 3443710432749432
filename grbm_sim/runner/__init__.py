"""Puts a run together and returns its result. Also reruns, and the pool of worker processes."""
