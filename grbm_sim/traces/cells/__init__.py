"""From cells to colors, in any format: their text, their columns, and the checks of colors."""
