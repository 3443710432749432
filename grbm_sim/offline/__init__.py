"""The offline optimum: the least cost of an input that is known in advance, and bounds on it."""
