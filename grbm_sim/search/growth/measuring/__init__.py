"""The table that is reported, from whole runs."""
