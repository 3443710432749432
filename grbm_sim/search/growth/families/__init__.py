"""What the search tries: families, their random changes, and the known traps."""
