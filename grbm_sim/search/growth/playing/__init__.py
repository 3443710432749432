"""Both sides on an input of runs: the policy, and a good schedule or a rival."""
