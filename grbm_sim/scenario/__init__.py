"""What a user writes: scenario files, specs, conditions, and the names in them."""
