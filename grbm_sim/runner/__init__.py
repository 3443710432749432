"""A run put together and its result, reruns, and the worker pool."""
