"""Reading traces as people save them. `reader.trace` is the way in."""
