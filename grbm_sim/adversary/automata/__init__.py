"""From the code of a policy to its finite automaton, or to the reason why it has none."""
