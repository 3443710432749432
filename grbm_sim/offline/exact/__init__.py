"""The exact optimum, by searching all the states that a schedule can be in."""
