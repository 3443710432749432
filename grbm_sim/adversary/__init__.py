"""The search for inputs that hurt a policy: hunt, shrink and ratio."""
