"""The lower bound on the optimum, from prices on the buffer and on the servers."""
