"""Items, events, state and errors. Knows nothing of SimPy, files or terminals."""
