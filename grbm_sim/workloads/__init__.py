"""Where items come from: traces, generators, notation and adversaries."""
