"""The upper bound on the optimum, from a search that keeps only the most promising states."""
