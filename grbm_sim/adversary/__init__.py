"""The search for inputs that hurt a policy: hunt and shrink."""
