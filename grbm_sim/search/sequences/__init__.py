"""The hunts for one sequence or one cycle, by simulated annealing."""
