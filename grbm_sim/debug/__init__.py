"""Reading a log: stepping through it, why, diff and fork."""
