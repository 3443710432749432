"""Finding better families, by quick estimates of their ratios."""
