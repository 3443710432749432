"""Loading a user's own code: policies, scripts and functions."""
