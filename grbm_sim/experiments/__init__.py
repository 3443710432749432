"""Many runs at once: compare and sweep."""
