"""Bytes, compression and safe CSV. Knows nothing of logs or traces."""
