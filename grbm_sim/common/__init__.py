"""What knows nothing of the problem: errors, limits, options, time limits, tables and workers."""
