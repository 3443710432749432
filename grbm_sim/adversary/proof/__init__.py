"""From an automaton to its exact ratio, with a witness below and a certificate above."""
