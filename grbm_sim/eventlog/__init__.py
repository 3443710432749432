"""Writing, reading and replaying event logs."""
