"""A discrete-event simulator for Generalized Reordering Buffer Management."""
