"""Text files: decoding, comments, JSON, and the formats that have no columns."""
