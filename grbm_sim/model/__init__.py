"""Items, events, and the state with its rules. Knows nothing of SimPy, files or terminals."""
