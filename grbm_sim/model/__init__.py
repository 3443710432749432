"""Items, events, state and errors. Knows nothing of SimPy, files, statistics or terminals."""
