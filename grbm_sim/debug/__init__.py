"""Tools for examining a run: the debugger, `why`, `diff`, `fork` and `Play`."""
